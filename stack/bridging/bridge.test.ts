import { expect, test } from 'vitest';
import { MacAddress } from '../addresses.js';
import { Segmentation } from '../forwarding/packet-fields.js';
import { vlan } from '../interfaces/encapsulations/vlan.js';
import { pppoeFrame } from '../testing/concentrator.js';
import { arp, echoRequest, ethernetFrame, TCP, tcp, udp } from '../testing/frames.js';
import { HOST_MAC, makeRouter } from '../testing/router.js';
import { MAX_STATIONS_PER_PORT } from './bridge.js';
import { addRoutedInterface } from './routed-interface.js';

const [A, B, C, IRB] = ['0a', '0b', '0c', 'fe'].map((last) => `02:00:00:00:00:${last}`);
const ALL = 'ff:ff:ff:ff:ff:ff';
const opaque = (from: string, to: string, tags?: [number, number][]) =>
  ethernetFrame({ from, to, tags, type: 0x88b5 }, Buffer.from('not IP'));

/** Ports a and b are untagged, and c is VLAN 30. */
function threePorts() {
  const router = makeRouter();
  const instance = router.stack.instances.add('lan');
  const [a, b, c] = ['a', 'b', 'c'].map((name) => {
    const link = router.addDevice(name);
    const ifl = link.device.addLogical(name === 'c' ? { encapsulation: vlan(30) } : {});
    ifl.addFamily('bridge', { instance });
    return link;
  });
  const table = instance.table('bridge');
  const stations = () =>
    [...table.routes()]
      .filter((route) => route.type === 'interface')
      .map((route) => `${table.family.formatKey(route.prefix)} ${route.nextHop.plan.detail}`);
  const counts = () => [a, b, c].map((link) => link.take().length);
  return { ...router, instance, a, b, c, stations, counts };
}

test('floods an unknown station, then sends only where it was heard', () => {
  const { a, b, c, stations, counts, drops } = threePorts();
  a.injectFrame(opaque(A, C));
  expect([a.port.sent, b.port.sent.splice(0)]).toEqual([[], [opaque(A, C)]]);
  expect(c.port.sent.splice(0)).toEqual([opaque(A, C, [[0x8100, 30]])]);
  c.injectFrame(opaque(C, A, [[0x8100, 30]]));
  expect(a.port.sent).toEqual([opaque(C, A)]);
  expect(counts()).toEqual([1, 0, 0]);
  expect(stations()).toEqual([`${A}/48 a.0`, `${C}/48 c.0`]);
  a.injectFrame(opaque(B, A));
  c.injectFrame(opaque(C, A));
  a.injectFrame(opaque(ALL, C));
  expect(counts()).toEqual([0, 0, 0]);
  expect(drops()).toEqual({ 'same-port': 1, 'no-demux-match': 1, 'martian-source': 1 });
});

test("passes others' PPPoE and spanning tree, and keeps LACP and LLDP to their link", () => {
  const { a, b, counts } = threePorts();
  const session = pppoeFrame({ from: A, to: B }, 0, 7, Buffer.from('c021', 'hex'));
  a.injectFrame(session);
  expect(b.port.sent).toEqual([session]);
  for (const last of ['00', '02', '0e']) a.injectFrame(opaque(A, `01:80:c2:00:00:${last}`));
  expect(counts()).toEqual([0, 2, 2]);
});

test('follows a station that moves, and forgets one that is silent or whose port is down', () => {
  const { a, b, clock, stations, counts } = threePorts();
  a.injectFrame(opaque(A, ALL));
  b.injectFrame(opaque(A, ALL));
  a.injectFrame(opaque(B, ALL));
  clock.advance(200_000);
  b.injectFrame(opaque(A, ALL));
  expect(stations()).toEqual([`${A}/48 b.0`, `${B}/48 a.0`]);
  clock.advance(130_000);
  expect(stations()).toEqual([`${A}/48 b.0`]);
  b.device.setDown(true);
  expect(stations()).toEqual([]);
  counts();
  a.injectFrame(opaque(B, A));
  expect(counts()).toEqual([0, 0, 1]);
});

test('a port that invents stations fills only its own share', () => {
  const { stack, a, b, stations, drops } = threePorts();
  for (let i = 0; i < MAX_STATIONS_PER_PORT + 200; i++) {
    a.port.inject(opaque(new MacAddress(0x0600, i).toString(), '01:80:c2:00:00:0e'));
    if (i % 64 === 0) stack.settle();
  }
  b.injectFrame(opaque(B, ALL));
  expect(stations()).toHaveLength(MAX_STATIONS_PER_PORT + 1);
  expect(Object.keys(drops())).toEqual(['discard-route']);
});

test('cuts up an offloaded packet for ports that cannot take it', () => {
  const { a, b, c } = threePorts();
  const packet = tcp({ from: '10.0.0.1', to: '10.0.0.2' }, TCP.ack, Buffer.alloc(30_000, 7));
  const offload = {
    segmentation: Segmentation.Tcp4,
    segmentSize: 1000,
    checksumStart: 34,
    checksumField: 50,
  };
  a.port.inject(ethernetFrame({ from: A, to: B }, packet), offload);
  for (const [link, tags] of [
    [b, []],
    [c, [[0x8100, 30]]],
  ] as const) {
    expect(link.take()).toMatchObject(Array(30).fill({ toMac: B, tags, ttl: 64, intact: true }));
  }
});

test('a routed interface answers in the bridge, and routes into and out of it', () => {
  const { stack, instance, addLink, a, b, counts, drops } = threePorts();
  const wan = addLink('wan', { peer: true, addresses: ['10.9.0.1/24'] });
  const irb = addRoutedInterface(stack, {
    name: 'irb',
    bridge: instance,
    station: MacAddress.parse(IRB),
  });
  irb.addLogical().addFamily('ipv4').addAddress('10.0.0.1/24');

  wan.inject(udp({ from: '10.9.0.2', to: '10.0.0.2' }));
  expect(b.take()).toMatchObject([{ type: 0x806, toMac: ALL }]);
  counts();
  a.injectFrame(
    ethernetFrame({ from: A, to: IRB, type: 0x806 }, arp(2, A, '10.0.0.2', '10.0.0.1')),
  );
  expect(a.take()).toMatchObject([{ to: '10.0.0.2', toMac: A, ttl: 63, intact: true }]);

  const fromA = (packet: Buffer) => a.injectFrame(ethernetFrame({ from: A, to: IRB }, packet));
  fromA(udp({ from: '10.0.0.2', to: '10.9.0.2' }));
  expect(wan.take()).toMatchObject([{ toMac: HOST_MAC, ttl: 63, intact: true }]);
  fromA(echoRequest({ from: '10.0.0.2', to: '10.0.0.1' }));
  expect(counts()).toEqual([1, 0, 0]);
  expect(drops()).toEqual({});

  irb.remove();
  expect(stack.interfaces.device('irb-port')).toBeUndefined();
  expect([...stack.nextHops.all()].filter((hop) => hop.type.name === 'patch')).toEqual([]);
});

test('a loop between two routed interfaces ends', () => {
  const { stack, instance, a, drops } = threePorts();
  for (const name of ['one', 'two']) {
    const config = { name, bridge: instance, station: MacAddress.parse(IRB) };
    addRoutedInterface(stack, config).addLogical().addFamily('bridge', { instance });
  }
  a.injectFrame(opaque(A, ALL));
  expect(drops()['lookup-loop']).toBeGreaterThan(0);
});

test('a tag that lies deeper than the demux reads does not lead into another VLAN', () => {
  const { a, c, counts, drops } = threePorts();
  const tags = (...ids: number[]) => ids.map((id): [number, number] => [0x8100, id]);
  a.injectFrame(opaque(A, ALL, tags(0, 0, 40)));
  c.injectFrame(opaque(C, ALL, tags(30, 0, 40)));
  c.injectFrame(opaque(C, ALL, [...tags(0, 30), [0x88a8, 40]]));
  expect([counts(), drops()]).toEqual([[0, 0, 0], { 'no-demux-match': 3 }]);
});
