// The chart is given no ranges. An instance whose subnet overlaps one shows what was discovered.
import { expect, onTestFinished, test } from 'vitest';
import { CLUSTER_CIDRS, SERVICE_CIDRS } from '../cluster/addresses.js';
import { apply, get, kubectl, NODE_B, readyCondition } from '../testing/cluster.js';
import { createTenant } from '../testing/workloads.js';

async function expectRefusal(subnet: string, message: RegExp | string): Promise<void> {
  const name = await createTenant('clash', { subnets: [subnet] });
  await expect
    .poll(async () => readyCondition(await get('vrf', name)))
    .toMatchObject({ status: 'False', message: expect.stringMatching(message) });
}

test.for([
  ['10.96.128.0/24', SERVICE_CIDRS[0]],
  ['fd00:10:96::/120', SERVICE_CIDRS[1]],
])('the subnet %s is found to lie in the Service range', ([subnet, range]) =>
  expectRefusal(subnet, range),
);

test("a node's podCIDRs are found to be the cluster's", async () => {
  for (const podCidr of (await get('node', NODE_B)).spec.podCIDRs) {
    await expectRefusal(podCidr, /overlaps/);
  }
});

test("kubeadm's configuration tells the whole cluster range", async () => {
  const configMap = ['-n', 'kube-system', 'configmap', 'kubeadm-config'];
  // kind's cluster has one already.
  if (!(await kubectl('get', ...configMap, '--ignore-not-found'))) {
    await apply({
      apiVersion: 'v1',
      kind: 'ConfigMap',
      metadata: { namespace: 'kube-system', name: 'kubeadm-config' },
      data: { ClusterConfiguration: `networking:\n  podSubnet: ${CLUSTER_CIDRS.join()}\n` },
    });
    onTestFinished(async () => {
      await kubectl('delete', ...configMap);
    });
  }
  await expectRefusal('10.244.128.0/24', CLUSTER_CIDRS[0]);
});
