import { expect, test } from 'vitest';
import { kubectl, nodeReadiness, NODES } from './testing/cluster.js';
import { deploy } from './testing/release.js';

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

test('one helm install turns the nodes of a cluster without a CNI Ready', async () => {
  await expect.poll(nodeReadiness).toEqual(NODES.map(() => 'False'));
  await deploy('install');
  await expect.poll(nodeReadiness).toEqual(NODES.map(() => 'True'));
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
