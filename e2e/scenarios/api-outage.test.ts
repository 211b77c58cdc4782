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
import { agentPods } from '../testing/release.js';
import { createTenant, startPod, UNREACHABLE } from '../testing/workloads.js';

/**
 * Resets every connection from the nodes to the API server's Service, which the agents use. The
 * kubelets and kubectl go direct, so the test can still look into pods.
 */
function cutOffAgents(action: '--insert' | '--delete') {
  const rule = `OUTPUT -p tcp -m conntrack --ctorigdst ${API_SERVICE_ADDRESS} -j REJECT --reject-with tcp-reset`;
  return Promise.all(NODES.map((node) => onNode(node, `iptables --wait ${action} ${rule}`)));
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
  const containers = async () =>
    (await agentPods()).map(({ status }) => status.containerStatuses[0].containerID);
  const agentsBefore = await containers();

  await cutOffAgents('--insert');
  try {
    // A watch fails only when its agent next sends, such as to acknowledge this event.
    await apply(resource('RoutingInstance', 'unseen', {}));
    for (const end = Date.now() + 10_000; Date.now() < end;) {
      expect(await client.fetchAll(addresses)).toEqual(reached);
      await client.exec('sleep 1');
    }
    expect(readyCondition(await get('vrf', 'unseen'))).toBeUndefined();
  } finally {
    await cutOffAgents('--delete');
  }

  await expect.poll(async () => readyCondition(await get('vrf', 'unseen'))?.status).toBe('True');
  const route = { routingInstance: tenant, prefix: '192.168.9.9/32', nextHop: { reject: true } };
  await apply(resource('StaticRoute', 'closed', route));
  await expect.poll(() => client.fetchAll(addresses)).toEqual([server.id, server.id, UNREACHABLE]);
  expect(await containers()).toEqual(agentsBefore);
});
