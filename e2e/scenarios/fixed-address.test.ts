import { expect, test } from 'vitest';
import { apply, kubectl, MADE, NODE_A, NODE_B } from '../testing/cluster.js';
import { createTenant, podTemplate, readyPod, startPod } from '../testing/workloads.js';

const address = '192.168.7.7';

function statefulSet(namespace: string, node: string) {
  const labels = { app: 'db' };
  return {
    apiVersion: 'apps/v1',
    kind: 'StatefulSet',
    metadata: { namespace, name: 'db', labels: MADE },
    spec: { selector: { matchLabels: labels }, template: podTemplate({ node, address, labels }) },
  };
}

test('a fixed address follows a StatefulSet pod to the other node', async () => {
  const tenant = await createTenant('moving', { subnets: ['192.168.7.0/24'] });
  await apply(statefulSet(tenant, NODE_A));
  const clients = await Promise.all([
    startPod(tenant, 'client-a', { node: NODE_A }),
    startPod(tenant, 'client-b', { node: NODE_B }),
  ]);
  const answers = () => Promise.all(clients.map((client) => client.fetch(address)));
  const before = await readyPod(tenant, 'db-0');
  expect(before.node).toBe(NODE_A);
  await expect.poll(answers).toEqual([before.id, before.id]);

  await apply(statefulSet(tenant, NODE_B));
  await kubectl('-n', tenant, 'rollout', 'status', 'statefulset/db', '--timeout=2m');

  const after = await readyPod(tenant, 'db-0');
  expect(await after.interface()).toMatchObject({ node: NODE_B, tenantAddresses: [address] });
  await expect.poll(answers).toEqual([after.id, after.id]);
});
