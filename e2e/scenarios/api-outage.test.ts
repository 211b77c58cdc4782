import { expect, test } from 'vitest';
import { API_SERVICE_ADDRESS } from '../cluster/addresses.js';
import {
  apply,
  get,
  NODE_A,
  NODE_B,
  NODES,
  onNode,
  readyCondition,
  resource,
} from '../testing/cluster.js';
import { agentPods, podrouter } from '../testing/release.js';
import { createTenant, startPod } from '../testing/workloads.js';

const OUTAGE_MS = 15_000;

/**
 * Resets every connection between the nodes and the API server's Service, which the agents use.
 * The kubelets and kubectl go direct, so the test can still look into pods.
 */
function cutOffAgents(action: '--insert' | '--delete') {
  const rule = `-p tcp -m conntrack --ctorigdst ${API_SERVICE_ADDRESS} -j REJECT --reject-with tcp-reset`;
  const script = `for chain in INPUT OUTPUT; do iptables --wait ${action} $chain ${rule}; done`;
  return Promise.all(NODES.map((node) => onNode(node, script)));
}

async function agentContainers() {
  return (await agentPods()).map(({ status }) => status.containerStatuses[0].containerID);
}

test('forwarding carries on through an API outage, and the agents catch up after it', async () => {
  const tenant = await createTenant('outage', { subnets: ['192.168.9.0/24'] });
  const [client, server] = await Promise.all([
    startPod(tenant, 'client', { node: NODE_A }),
    startPod(tenant, 'server', { node: NODE_B, address: '192.168.9.9' }),
  ]);
  const addresses = [...server.addresses, '192.168.9.9'];
  const reached = addresses.map(() => server.id);
  await expect.poll(() => client.fetchAll(addresses)).toEqual(reached);
  const agents = await agentContainers();
  const route = { routingInstance: tenant, prefix: '172.20.0.0/16', nextHop: { reject: true } };
  const routes = () => podrouter(NODE_A, 'show', 'routes', '--routing-instance', tenant);

  await cutOffAgents('--insert');
  try {
    await apply(resource('StaticRoute', 'missed', route));
    for (const end = Date.now() + OUTAGE_MS; Date.now() < end;) {
      expect(await client.fetchAll(addresses)).toEqual(reached);
      await client.exec('sleep 1');
    }
    expect(await routes()).not.toContain(route.prefix);
  } finally {
    await cutOffAgents('--delete');
  }

  await expect.poll(routes).toContain(route.prefix);
  await expect.poll(async () => readyCondition(await get('sroute', 'missed'))?.status).toBe('True');
  const later = await startPod(tenant, 'later', { node: NODE_B });
  await expect.poll(() => client.fetchAll(later.addresses)).toEqual([later.id, later.id]);
  expect(await agentContainers()).toEqual(agents);
});
