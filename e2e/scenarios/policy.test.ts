import { expect, test } from 'vitest';
import { app, policy } from '../../agent/policy/testing/manifests.js';
import { apply, kubectl, NODE_A, NODE_B } from '../testing/cluster.js';
import { createTenant, startPod, UNREACHABLE } from '../testing/workloads.js';

const address = '192.168.4.4';

test("a policy admits the pods that it selects, and the kubelet's probes", async () => {
  const tenant = await createTenant('guarded', { subnets: ['192.168.4.0/24'] });
  const ingress = [{ from: [{ podSelector: app('web') }], ports: [{ port: 80 }] }];
  await apply(policy(`${tenant}/db`, { podSelector: app('db'), ingress }));
  // It turns Ready only if a probe gets past the policy.
  const db = await startPod(tenant, 'db', { node: NODE_A, address, labels: { app: 'db' } });
  const [web, other] = await Promise.all([
    startPod(tenant, 'web', { node: NODE_B, labels: { app: 'web' } }),
    startPod(tenant, 'other', { node: NODE_B }),
  ]);
  const addresses = [...db.addresses, address];
  const [open, closed] = [db.id, UNREACHABLE].map((answer) => addresses.map(() => answer));
  await expect.poll(() => web.fetchAll(addresses)).toEqual(open);
  expect(await other.fetchAll(addresses)).toEqual(closed);

  await kubectl('-n', tenant, 'label', 'pod/other', 'app=web');
  await kubectl('-n', tenant, 'label', 'pod/web', 'app-');
  await expect.poll(() => other.fetchAll(addresses)).toEqual(open);
  await expect.poll(() => web.fetchAll(addresses)).toEqual(closed);
});
