import { expect, test } from 'vitest';
import { Prefix } from '../../stack/addresses.js';
import { ethernetFrame, udp } from '../../stack/testing/frames.js';
import { type Declaration, declare } from '../resources/kinds/declared-ranges.js';
import { doc } from '../resources/testing/documents.js';
import { macFor } from '../router/address-plan.js';
import { instance, node, Simulation, staticRoute } from '../router/testing/simulation.js';
import type { GivenRanges } from './find-ranges.js';

const SERVICES = ['10.96.0.0/16'];

function nodeWith(number: number, ...podCIDRs: string[]) {
  return { ...node(number), spec: { podCIDRs } };
}

function discovering(declaration: Declaration, given: GivenRanges = {}, ...documents: object[]) {
  const sim = new Simulation(...documents);
  declare(sim.store, declaration);
  sim.boot({ discovery: { given, needsServiceRange: true } }).join(sim.cluster);
  const ranges = () => {
    const { clusterRanges, serviceRanges } = sim.router.config;
    return [clusterRanges.join(' '), serviceRanges.join(' ')];
  };
  return { sim, ranges };
}

test("where the cluster names no pod range, it is the Nodes' podCIDRs", async () => {
  const { sim, ranges } = discovering({ serviceRanges: SERVICES }, {}, node(2), node(4));
  expect(ranges()[0]).toBe('10.244.0.0/23 10.244.3.0/24 fd00:10:244::/63 fd00:10:244:3::/64');
  await sim.remove('Node', 'n2');
  await sim.remove('Node', 'n4');
  expect(ranges()[0]).toBe('10.244.0.0/24 fd00:10:244::/64');
});

test('a node whose own Node is deleted keeps its pods', async () => {
  const { sim } = discovering({ serviceRanges: SERVICES });
  const [a, b] = [await sim.addPod('default/a'), await sim.addPod('default/b')];
  await sim.remove('Node', 'n1');
  expect([sim.send(a, b.address), sim.send(a, '10.244.0.99')]).toEqual(['b', 'reject-route']);
});

test('a new Node outside the known ranges is reached, and its addresses are fenced in', async () => {
  const declared = { clusterRanges: ['10.244.0.0/16'], serviceRanges: SERVICES };
  const { sim } = discovering(declared, {}, instance('blue', ['shop']));
  const [pod, neighbour] = [await sim.addPod('shop/a'), await sim.addPod('shop/b')];
  const uplink = sim.kernel.uplinks.plugIn('eth1');
  const families = { ipv4: { routingInstance: 'blue' } };
  await sim.apply(
    doc('InterfaceDevice', 'eth1', { type: 'Ethernet', hostInterface: 'eth1' }),
    doc('LogicalInterface', 'office', { parent: 'eth1', families }),
    staticRoute('far', 'blue', '172.30.0.128/25', { discard: true }),
  );
  const arrivalsFromUplink = () => {
    const link = { from: '02:00:00:00:00:99', to: macFor('eth1').toString() };
    uplink.inject(ethernetFrame(link, udp({ from: '172.30.0.9', to: pod.address })));
    sim.router.stack.settle();
    return sim.kernel.link(pod.device)!.driver.sent.splice(0).length;
  };
  const { port } = sim.router.pods.get(pod.device)!;
  expect([sim.send(pod, '172.30.0.9'), arrivalsFromUplink()]).toEqual(['outside', 1]);

  await sim.apply(nodeWith(2, '172.30.0.0/24'));
  expect(sim.send(pod, '172.30.0.10')).toBe('blue@192.0.2.2');
  expect(sim.send(pod, '172.30.0.200')).toBe('blue@192.0.2.2');
  expect(sim.sendFromNode('n2', 'blue', '172.30.0.10', pod.address)).toBe('a');
  expect(sim.verdicts.get('far')?.cluster?.reason).toBe('ReservedPrefix');
  expect(arrivalsFromUplink()).toBe(0);
  expect(sim.send(pod, neighbour.address)).toBe('b');
  expect(sim.router.pods.get(pod.device)!.port).toBe(port);
});

test('a second Service range is closed to every instance, and to their subnets', async () => {
  const tenants = [instance('blue', ['shop']), instance('red', ['bank'], ['203.0.113.0/25'])];
  const { sim, ranges } = discovering({ serviceRanges: SERVICES }, {}, ...tenants);
  const pod = await sim.addPod('shop/a');
  expect([sim.send(pod, '203.0.113.9'), sim.verdicts.get('red')?.cluster]).toEqual([
    'outside',
    undefined,
  ]);
  declare(sim.store, { serviceRanges: [...SERVICES, '203.0.113.0/24'] });
  await sim.settle();
  expect(ranges()[1]).toBe('10.96.0.0/16 203.0.113.0/24');
  expect(sim.send(pod, '203.0.113.10')).toBe('reject-route');
  expect(sim.verdicts.get('red')?.cluster?.reason).toBe('SubnetOverlap');
});

test.each([
  [['10.96.0.0/16', 'fd00:96::/112'], '192.0.2.1'],
  [['fd00:96::/112', '10.96.0.0/16'], '2001:db8::1'],
])(
  'with the Service ranges %j, tunnels end at %s, whatever the Nodes say',
  (serviceRanges, end) => {
    const addresses = ['2001:db8::1', '192.0.2.1'].map((address) => ({
      type: 'InternalIP',
      address,
    }));
    const own = { ...nodeWith(1, 'fd00:1::/64', '10.1.0.0/24'), status: { addresses } };
    const { sim } = discovering({ serviceRanges }, {}, own, node(2));
    expect(String(sim.router.site!.underlay)).toBe(end);
  },
);

test('each flag overrides on its own', async () => {
  const declared = { clusterRanges: ['10.244.0.0/16'], serviceRanges: SERVICES };
  const clusterRanges = ['fd00::/8', '10.240.0.0/12'].map((text) => Prefix.parse(text));
  const pods = discovering(declared, { clusterRanges }, nodeWith(2, '172.30.0.0/24'));
  expect(pods.ranges()).toEqual(['fd00::/8 10.240.0.0/12', '10.96.0.0/16']);
  const services = discovering(declared, { serviceRanges: [Prefix.parse('10.43.0.0/16')] });
  expect(services.ranges()).toEqual(['10.244.0.0/16 fd00:10:244::/64', '10.43.0.0/16']);
});

test('a podCIDR that covers the Service range is refused, and not adopted', async () => {
  const { sim, ranges } = discovering({ serviceRanges: SERVICES }, {}, nodeWith(2, '0.0.0.0/0'));
  const pod = await sim.addPod('default/a');
  expect([ranges()[0], sim.send(pod, '198.51.100.1')]).toEqual([
    '10.244.0.0/24 fd00:10:244::/64',
    'outside',
  ]);
  expect(sim.router.reconciler.failures()[0].message).toContain('overlaps the service range');
});

test('with no Service range the node takes no pods, says what to set, and recovers', async () => {
  const { sim } = discovering({ serviceRanges: [] });
  expect(sim.router.whyNotReady).toContain("set the chart's serviceCIDRs");
  expect(sim.warnings.get('Node n1')?.message).toContain('--service-cidr');
  declare(sim.store, { serviceRanges: SERVICES });
  await sim.settle();
  expect(sim.router.whyNotReady).toBeUndefined();
});

test("an older pod's tenant address reaches the pods of a later range", async () => {
  const blue = instance('blue', ['shop'], ['192.168.0.0/24']);
  const { sim } = discovering({ serviceRanges: SERVICES }, {}, blue);
  const pod = await sim.addPod('shop/a');
  await sim.apply(node(2));
  expect(sim.send(pod, '10.244.1.9', pod.tenant)).toBe('blue@192.0.2.2');
  expect(sim.sendFromNode('n2', 'blue', '10.244.1.9', pod.tenant)).toBe('a');
});
