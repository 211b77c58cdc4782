import { expect, test } from 'vitest';
import type { PortMapping } from '../../cni/protocol.js';
import { doc } from '../resources/testing/documents.js';
import { A, B, C, scene, web } from '../services/testing/scene.js';

test("the kernel lets outsiders reach only a public Service's own pods", async () => {
  const { sim } = await scene();
  const pod = (namespace: string, name: string, podIP: string) => ({
    ...doc('Pod', name, {}, { namespace }),
    status: { podIP },
  });
  const published = () => sim.kernel.nodeTable.elementsOf('published');
  const more = { ports: [{ port: 80, nodePort: 30_000 }], spec: { type: 'NodePort' } };
  await sim.apply(
    pod('blue', 'a', A),
    pod('red', 'b', B),
    ...web('blue/private', [A], {}, '10.96.0.9'),
  );
  await sim.apply(...web('blue/web', [A, B, C], more));
  expect(published()).toEqual([`${A} 6 80`]);
  await sim.apply(pod('blue', 'c', C));
  await sim.remove('Pod', 'blue/a');
  expect(published()).toEqual([`${C} 6 80`]);
  await sim.remove('Service', 'blue/web');
  expect(published()).toEqual([]);
});

test.each([
  [undefined, ['10.244.0.4 6 80', 'fd00:10:244::4 6 80']],
  ['0.0.0.0', ['10.244.0.4 6 80']],
  ['::', ['fd00:10:244::4 6 80']],
  ['fe80::1%eth0', []],
])('a hostPort on %s opens %j, and holds nothing up', async (hostAddress, expected) => {
  const { sim } = await scene();
  const { lifecycle, reconciler } = sim.router;
  const id = { network: 'podrouter', containerId: 'server', ifName: 'eth0' };
  const mapping: PortMapping = { protocol: 'tcp', hostPort: 8080, containerPort: 80, hostAddress };
  const request = { netns: '', portMappings: [mapping], bandwidth: {}, requestedAddresses: [] };
  const { interfaces } = await lifecycle.reserve({ ...id, ...request });
  sim.kernel.addLink(interfaces[0].stackName);
  await lifecycle.attach(id);
  await sim.settle();
  expect(sim.kernel.nodeTable.elementsOf('published')).toEqual(expected);
  expect(reconciler.failures()).toEqual([]);
});
