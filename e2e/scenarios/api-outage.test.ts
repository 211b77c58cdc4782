import { expect, test } from 'vitest';
import { apply, get, NODE_A, NODE_B, NODES, readyCondition, resource } from '../testing/cluster.js';
import { withoutApi } from '../testing/outage.js';
import { readyHistory, SEVERAL_STATUS_CALLS_MS } from '../testing/readiness.js';
import { agentPods, podrouter } from '../testing/release.js';
import { createTenant, startPod } from '../testing/workloads.js';

async function agentContainers() {
  return (await agentPods()).map(({ status }) => status.containerStatuses[0].containerID);
}

test('an API outage stops no traffic and turns no node NotReady, and the agents catch up', async () => {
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

  const history = await readyHistory();
  await withoutApi(NODES, async () => {
    await apply(resource('StaticRoute', 'missed', route));
    for (const end = Date.now() + SEVERAL_STATUS_CALLS_MS; Date.now() < end;) {
      expect(await client.fetchAll(addresses)).toEqual(reached);
      await client.exec('sleep 1');
    }
    expect(await routes()).not.toContain(route.prefix);
  });

  await expect.poll(routes).toContain(route.prefix);
  await expect.poll(async () => readyCondition(await get('sroute', 'missed'))?.status).toBe('True');
  const later = await startPod(tenant, 'later', { node: NODE_B });
  await expect.poll(() => client.fetchAll(later.addresses)).toEqual([later.id, later.id]);
  expect(await agentContainers()).toEqual(agents);
  expect(await readyHistory()).toEqual(history);
});
