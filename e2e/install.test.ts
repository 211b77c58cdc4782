import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { get, kubectl, NODE_B, nodeReadiness, NODES } from './testing/cluster.js';
import { withoutApi } from './testing/outage.js';
import { readinessOf, SEVERAL_STATUS_CALLS_MS } from './testing/readiness.js';
import { agentPods, agentsRolledOut, deploy, startDeploying } from './testing/release.js';

test.for([
  [{ image: {} }, /Set image\.repository/],
  [{ clusterCIDR: '10.0.0.0/8' }, /clusterCIDR.* not allowed/],
  [{ serviceCIDRs: ['10.96.0.0'] }, /serviceCIDRs/],
  [{ stateDir: '/var/lib' }, /stateDir/],
] as const)('helm install refuses the values %j', async ([values, message]) => {
  const failure = await deploy('install', values).catch((error: Error) => error.message);
  // The first line repeats the command, values and all.
  expect(failure?.replace(/.*/, '')).toMatch(message);
});

test('helm install with only the image turns each node Ready, once its agent has its resources', async () => {
  await expect.poll(nodeReadiness).toEqual(NODES.map(() => 'False'));
  const before = await readinessOf(NODE_B);
  const agentOfB = async () => (await agentPods()).find(({ spec }) => spec.nodeName === NODE_B);

  await withoutApi([NODE_B], async () => {
    await startDeploying('install');
    await expect
      .poll(async () => (await agentOfB())?.status.containerStatuses?.[0].state)
      .toHaveProperty('running');
    for (const node of NODES.filter((each) => each !== NODE_B)) {
      await expect.poll(() => readinessOf(node)).toMatchObject({ status: 'True' });
    }
    await sleep(SEVERAL_STATUS_CALLS_MS);
    expect(await readinessOf(NODE_B)).toEqual(before);
  });

  await agentsRolledOut();
  await expect.poll(nodeReadiness).toEqual(NODES.map(() => 'True'));
});

test('CoreDNS, which has waited for a pod network, reaches the API server', async () => {
  const dns = () => get('-n', 'kube-system', 'deployment', 'coredns');
  await expect.poll(async () => (await dns()).status.readyReplicas).toBeGreaterThan(0);
});

test.for([
  'get secrets',
  'update pods',
  'patch nodes',
  'update namespaces',
  'update routinginstances.podrouter.io',
  'create staticroutes.podrouter.io',
])('the agent may not %s', async (action) => {
  const agent = '--as=system:serviceaccount:kube-system:podrouter';
  await expect(kubectl('auth', 'can-i', ...action.split(' '), '-A', agent)).rejects.toThrow(
    /^no$/m,
  );
});
