import { describe, expect, test } from 'vitest';
import { MacAddress } from '../../stack/addresses.js';
import {
  agreeable,
  control,
  hex,
  IPCP,
  LCP,
  readControl,
  servePppoe,
} from '../../stack/testing/concentrator.js';
import { arp, decode, ethernetFrame } from '../../stack/testing/frames.js';
import { doc } from '../resources/testing/documents.js';
import { macFor } from '../router/address-plan.js';
import { instance, node, Simulation, staticRoute } from '../router/testing/simulation.js';

const PEER = '02:00:00:00:00:99';
const device = (name: string, spec: object) => doc('InterfaceDevice', name, spec);
const nic = (name: string, more = {}) =>
  device(name, { type: 'Ethernet', hostInterface: name, ...more });
const logical = (name: string, spec: object, metadata = {}) =>
  doc('LogicalInterface', name, spec, metadata);
const inBlue = (more = {}) => ({
  ipv4: { routingInstance: 'blue', addresses: ['172.16.0.2/24'], ...more },
});
const VLAN = logical('eth1.100', { parent: 'eth1', vlan: 100, families: inBlue() });

async function setUp(...documents: object[]) {
  const sim = new Simulation(instance('blue', ['shop'], ['192.168.0.0/24']));
  const ports = ['eth1', 'eth2'].map((name) => sim.kernel.uplinks.plugIn(name));
  await sim.apply(nic('eth1'), ...documents);
  const reason = (name: string) => {
    const { cluster, node } = sim.verdicts.get(name)!;
    return (cluster ?? node)?.reason;
  };
  const ifl = (name: string) => sim.router.uplinks.ifl(name);
  const hop = (prefix: string) => {
    const table = sim.router.instances.get('blue')!.routing.table('ipv4');
    const routes = [...table.routes()].filter(
      (route) => table.family.formatKey(route.prefix) === prefix,
    );
    return routes.find((route) => route.forwarding)?.nextHop;
  };
  return { sim, ports, reason, ifl, hop };
}

describe('an impossible arrangement is refused, and changes nothing', () => {
  const onEth1 = (more: object) => logical('a', { parent: 'eth1', ...more });
  test.each([
    ['DuplicateLink', [onEth1({ vlan: 100 })]],
    ['DuplicateLink', [onEth1({ vlan: 100, vlanProtocol: '802.1ad' })]],
    ['MtuDoesNotFit', [onEth1({ vlan: 7, families: { ipv4: { mtu: 1501 } } })]],
    ['MtuDoesNotFit', [onEth1({ pppoe: {}, families: { ipv4: { mtu: 1500 } } })]],
    ['UnknownParent', [logical('a', { parent: 'nothing' })]],
    ['Cycle', [logical('a', { parent: 'b' }), logical('b', { parent: 'a' })]],
    ['UnknownInstance', [onEth1({ families: { bridge: { routingInstance: 'red' } } })]],
    ['ReservedPrefix', [onEth1({ families: inBlue({ addresses: ['192.168.0.9/16'] }) })]],
    ['NoSecret', [onEth1({ pppoe: { secret: { namespace: 'x', name: 'y' } } })]],
    ['NotFound', [device('a', { type: 'Ethernet', hostInterface: 'eth9' })]],
    ['DuplicateInterface', [device('a', { type: 'Ethernet', hostInterface: 'eth1' })]],
    ['UnknownMember', [device('a', { type: 'Aggregate', members: ['eth9'] })]],
    ['MtuDoesNotFit', [device('a', { type: 'Aggregate', members: ['eth1'], mtu: 9000 })]],
  ])('%s', async (expected, documents) => {
    const { sim, reason } = await setUp(VLAN);
    const before = [...sim.router.stack.interfaces.logicals()];
    await sim.apply(...documents);
    expect([reason('a'), reason('eth1.100')]).toEqual([expected, undefined]);
    expect([...sim.router.stack.interfaces.logicals()].map((each) => each.index)).toEqual(
      before.map((each) => each.index),
    );
  });

  test('a parent that cannot take this child', async () => {
    const { reason } = await setUp(
      VLAN,
      logical('inner', { parent: 'eth1.100', vlan: 5 }),
      logical('third', { parent: 'inner', vlan: 6 }),
      logical('below', { parent: 'third' }),
      logical('dial', { parent: 'inner', pppoe: {} }),
      logical('on-ppp', { parent: 'dial', vlan: 6 }),
      nic('eth2'),
      device('bond', { type: 'Aggregate', members: ['eth2'] }),
      logical('on-member', { parent: 'eth2' }),
    );
    expect(['inner', 'third', 'below', 'on-ppp', 'on-member'].map(reason)).toEqual([
      undefined,
      'ParentRefused',
      'ParentNotReady',
      'ParentRefused',
      'ParentRefused',
    ]);
  });

  test('a refused edit leaves the version before it in force', async () => {
    const { sim, reason, ifl } = await setUp(
      logical('a', { parent: 'eth1', vlan: 7, families: inBlue({ mtu: 1400 }) }),
      VLAN,
    );
    const before = ifl('a');
    for (const spec of [
      { vlan: 100 },
      { vlan: 8, families: { ipv6: { mtu: 9000 } } },
      { vlan: 7, families: { ipv6: { mtu: 9000 } } },
      { parent: 'a' },
    ]) {
      await sim.apply(logical('a', { parent: 'eth1', ...spec }));
      expect(reason('a')).toBeDefined();
      expect([ifl('a') === before, before?.family('ipv4')?.mtu]).toEqual([true, 1400]);
    }
    await sim.apply(nic('eth1', { mtu: 1300 }));
    expect([reason('eth1'), before?.isUp]).toEqual(['MtuDoesNotFit', true]);
  });

  test('the older of two keeps a tag over a restart, and the younger gets it afterwards', async () => {
    const rival = (name: string, year: number) =>
      logical(name, { parent: 'eth1', vlan: 7 }, { creationTimestamp: `${year}-01-01T00:00:00Z` });
    const { sim, reason } = await setUp(rival('a', 2026), rival('b', 2025));
    sim.boot().join(sim.cluster);
    expect([reason('a'), reason('b')]).toEqual(['DuplicateLink', undefined]);
    await sim.remove('LogicalInterface', 'b');
    expect(reason('a')).toBeUndefined();
  });
});

test('an edit keeps what it does not touch, and deletion gives everything back', async () => {
  const { sim, ifl } = await setUp(VLAN);
  const [ifa] = ifl('eth1.100')!.family('ipv4')!.addresses;
  const families = { ...inBlue({ addresses: ['172.16.0.2/24', '172.17.0.2/24'] }), ipv6: {} };
  await sim.apply(logical('eth1.100', { parent: 'eth1', vlan: 100, families }));
  expect(ifl('eth1.100')!.family('ipv4')!.addresses[0] === ifa).toBe(true);
  expect(ifl('eth1.100')!.family('ipv6')!.addresses[0].name).toMatch(/^fe80::.*ff:fe.*\/64$/);
  await sim.remove('InterfaceDevice', 'eth1');
  expect([sim.kernel.uplinks.taken(), sim.router.instances.get('blue')]).toEqual([[], undefined]);
});

test('selectors choose the nodes, and each node has its own addresses, which it prefers', async () => {
  const nodeAddresses = [1, 2].map((n) => ({ node: `n${n}`, addresses: [`172.16.0.1${n}/24`] }));
  const { sim, ifl, reason } = await setUp(
    nic('eth2', { nodeSelector: { matchLabels: { edge: 'yes' } } }),
    logical('edge', { parent: 'eth2', families: inBlue({ nodeAddresses }) }),
  );
  expect([ifl('edge'), reason('edge')]).toEqual([undefined, undefined]);
  await sim.apply({ ...node(1), metadata: { name: 'n1', labels: { edge: 'yes' } } });
  expect(
    ifl('edge')!
      .family('ipv4')!
      .addresses.map((ifa) => ifa.name),
  ).toEqual(['172.16.0.11/24', '172.16.0.2/24']);
});

test('an instance that is made again gets its interfaces back', async () => {
  const { sim, ifl, reason } = await setUp(VLAN);
  await sim.remove('RoutingInstance', 'blue');
  expect([reason('eth1.100'), ifl('eth1.100')?.family('ipv4')]).toEqual([
    'UnknownInstance',
    undefined,
  ]);
  await sim.apply(instance('blue', [], [], 'again'));
  expect(ifl('eth1.100')?.family('ipv4')?.isUp).toBe(true);
});

describe('StaticRoute', () => {
  test("follows its gateway's carrier", async () => {
    const { sim, reason, hop } = await setUp(
      VLAN,
      staticRoute('office', 'blue', '172.20.0.0/16', { via: '172.16.0.1' }),
    );
    const state = () => [
      hop('172.20.0.0/16')?.type.name,
      hop('172.16.0.0/24')?.type.name,
      ...['eth1', 'eth1.100', 'office'].map(reason),
    ];
    const whileUp = ['hold', 'resolve', undefined, undefined, undefined];
    expect(state()).toEqual(whileUp);
    sim.kernel.uplinks.setCarrier('eth1', false);
    await sim.settle();
    expect(state()).toEqual(['reject', undefined, 'NoCarrier', 'Down', 'NextHopUnreachable']);
    sim.kernel.uplinks.setCarrier('eth1', true);
    await sim.settle();
    expect(state()).toEqual(whileUp);
  });

  test('by an unnumbered interface, with and without a gateway', async () => {
    const { reason, hop } = await setUp(
      logical('bare', { parent: 'eth1', families: inBlue({ addresses: [] }) }),
      staticRoute('link', 'blue', '172.20.0.0/16', { interface: 'bare' }),
      staticRoute('beyond', 'blue', '172.21.0.0/16', { interface: 'bare', via: '198.51.100.1' }),
      staticRoute('lost', 'blue', '172.22.0.0/16', { interface: 'nothing' }),
    );
    expect(hop('172.20.0.0/16')?.type.name).toBe('resolve');
    expect(hop('172.21.0.0/16')?.plan.detail).toBe('198.51.100.1 on eth1.0');
    expect(reason('lost')).toBe('NextHopUnreachable');
  });

  test('multipath drops a member whose link is down, and takes it back', async () => {
    const { sim, hop, reason } = await setUp(
      VLAN,
      nic('eth2'),
      logical('other', { parent: 'eth2', families: inBlue({ addresses: ['172.17.0.2/24'] }) }),
      staticRoute('out', 'blue', '172.20.0.0/16', {
        multipath: [{ via: '172.16.0.1' }, { via: '172.17.0.1' }],
      }),
    );
    for (const [hasCarrier, members] of [
      [false, 1],
      [true, 2],
    ] as const) {
      sim.kernel.uplinks.setCarrier('eth2', hasCarrier);
      await sim.settle();
      expect([hop('172.20.0.0/16')?.members.length, reason('out')]).toEqual([members, undefined]);
    }
  });

  test('an ignored route does not forward, and is no rival of one that does', async () => {
    const parked = doc('StaticRoute', 'a', {
      routingInstance: 'blue',
      prefix: '172.20.0.0/16',
      nextHop: { reject: true },
      ignore: true,
    });
    const { sim, hop, reason } = await setUp(VLAN, parked);
    expect(hop('172.20.0.0/16')).toBeUndefined();
    await sim.apply(staticRoute('b', 'blue', '172.20.0.0/16', { discard: true }));
    expect([hop('172.20.0.0/16')?.type.name, reason('a'), reason('b')]).toEqual([
      'discard',
      undefined,
      undefined,
    ]);
  });
});

test('PPPoE takes its credentials from a Secret, and dials again when they change', async () => {
  const secret = (data: object) => ({ ...doc('Secret', 'net/isp'), data });
  const { sim, ports, reason, ifl } = await setUp();
  const link = { from: PEER, to: macFor('eth1').toString() };
  const server = servePppoe(
    ports[0],
    link,
    1,
    agreeable({ [LCP]: '0304 c023', [IPCP]: '0306 c6336401' }),
  );
  const heard = async (text: string) => {
    sim.router.stack.settle();
    await sim.settle();
    return Buffer.concat(server.frames).includes(text);
  };
  await sim.apply(
    secret({ username: btoa('alice'), password: btoa('first') }),
    logical('isp', {
      parent: 'eth1',
      pppoe: { secret: { namespace: 'net', name: 'isp' } },
      families: inBlue({ addresses: [] }),
    }),
  );
  expect(sim.verdicts.get('isp')?.node?.message).toBe('PPP: looking for a concentrator');
  expect([await heard('first'), reason('isp'), ifl('isp')?.family('ipv4')?.mtu]).toEqual([
    true,
    undefined,
    1492,
  ]);
  await sim.apply(secret({ username: btoa('alice'), password: btoa('second') }));
  expect([await heard('second'), reason('isp')]).toEqual([true, undefined]);
});

describe('the addresses that a PPPoE peer gives', () => {
  async function dial(given: { ours: string; theirs: string }) {
    const { sim, ports, ...rest } = await setUp();
    const server = servePppoe(
      ports[0],
      { from: PEER, to: macFor('eth1').toString() },
      1,
      (packet) => {
        const { protocol, code, id, data } = readControl(packet);
        const ours = hex(`0306 ${given.ours}`);
        if (protocol === IPCP && code === 1 && !data.equals(ours))
          return [control(IPCP, 3, id, ours)];
        return agreeable({ [IPCP]: `0306 ${given.theirs}` })(packet);
      },
    );
    const settle = async () => {
      sim.router.stack.settle();
      await sim.settle();
    };
    await sim.apply(
      logical('isp', { parent: 'eth1', pppoe: {}, families: inBlue({ addresses: [] }) }),
      doc('StaticRoute', 'out', {
        routingInstance: 'blue',
        prefix: '172.20.0.0/16',
        nextHop: { interface: 'isp' },
        masquerade: true,
      }),
    );
    await settle();
    return { ...rest, server, settle };
  }

  test('are what a route by the interface masquerades as, also after they change', async () => {
    const given = { ours: 'c6336402', theirs: 'c6336401' };
    const { hop, reason, server, settle } = await dial(given);
    const state = () => [reason('out'), hop('172.20.0.0/16')?.plan.detail?.split(',')[0]];
    expect(state()).toEqual([undefined, 'from 198.51.100.2']);
    given.ours = 'c6336403';
    server.send(0, control(IPCP, 6, 9));
    await settle();
    expect(state()).toEqual([undefined, 'from 198.51.100.3']);
  });

  test.each([
    [{ ours: 'c6336402', theirs: 'c0a80005' }, ['198.51.100.2']],
    [{ ours: 'c0a80005', theirs: 'c6336401' }, []],
  ])("cannot attract a pod's packets: %o", async (given, addresses) => {
    const { hop, ifl } = await dial(given);
    const iff = ifl('isp')!.family('ipv4')!;
    expect([iff.isUp, hop('192.168.0.5/32')?.type.name]).toEqual([true, undefined]);
    expect(iff.addresses.map(({ local }) => local.toString())).toEqual(addresses);
  });
});

test('bridge ports and a routed bridge find each other, also in an instance that is made again', async () => {
  const { sim, ports } = await setUp(
    instance('lan', []),
    logical('port', { parent: 'eth1', families: { bridge: { routingInstance: 'lan' } } }),
    device('irb', { type: 'RoutedBridge', bridge: 'lan' }),
    logical('gateway', { parent: 'irb', families: inBlue() }),
  );
  const answers = () => {
    const link = { from: PEER, to: MacAddress.BROADCAST.toString(), type: 0x806 };
    ports[0].inject(ethernetFrame(link, arp(1, PEER, '172.16.0.9', '172.16.0.2')));
    sim.router.stack.settle();
    return ports[0].sent.splice(0).map((frame) => decode(frame).toMac);
  };
  expect(answers()).toEqual([PEER]);
  await sim.remove('RoutingInstance', 'lan');
  expect(answers()).toEqual([]);
  await sim.apply(instance('lan', [], [], 'again'));
  expect(answers()).toEqual([PEER]);
});
