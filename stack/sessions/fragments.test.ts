import { describe, expect, test } from 'vitest';
import { Address, MacAddress, Prefix } from '../addresses.js';
import { addRoutedInterface } from '../bridging/routed-interface.js';
import { unicast } from '../next-hops/unicast.js';
import { ethernetFrame, fragmentsOf, reassemble, udp } from '../testing/frames.js';
import { HOST_MAC, ROUTER_MAC } from '../testing/router.js';
import { back, FAMILIES, makeScene } from './testing/scene.js';

const piecesOf = (flow: Parameters<typeof udp>[0], id?: number) =>
  fragmentsOf(udp(flow, Buffer.alloc(1200, 'fragment')), 512, id);

describe.each(FAMILIES)('%s', (family) => {
  test('fragments that come backwards pass a routed interface, both ways', () => {
    const { stack, client, blue, ip, addDevice, drops } = makeScene(family);
    const bridge = stack.instances.add('lan');
    const lan = addDevice('lan');
    lan.device.addLogical().addFamily('bridge', { instance: bridge });
    const station = MacAddress.parse(ROUTER_MAC);
    const iff = addRoutedInterface(stack, { name: 'irb', bridge, station })
      .addLogical({ peer: MacAddress.parse(HOST_MAC) })
      .addFamily(family, { instance: blue });
    const flow = { from: client.address, to: ip(3, 2), fromPort: 40000, toPort: 53 };
    iff.table.set({ prefix: new Prefix(Address.parse(flow.to)), nextHop: unicast(iff) });

    for (const piece of piecesOf(flow).reverse()) client.inject(piece);
    expect(reassemble(lan.take())).toMatchObject({ ...flow, intact: true });
    for (const piece of piecesOf(back(flow)).reverse()) lan.inject(piece);
    expect(reassemble(client.take())).toMatchObject({ ...back(flow), intact: true });
    expect(drops()).toEqual({});
  });

  test('a first fragment vouches only for its own datagram, on its own link, for 2 s', () => {
    const { client, twin, outside, far, masquerade, wait } = makeScene(family);
    masquerade();
    const flow = { from: client.address, to: far };
    const [first, second, third] = piecesOf(flow, 1);
    client.inject(third);
    wait(3);
    twin.inject(third);
    client.inject(piecesOf(flow, 2)[1]);
    client.inject(first);
    expect(outside.take()).toHaveLength(1);
    twin.inject(second);
    client.inject(second);
    expect(outside.take()).toHaveLength(1);
    wait(3);
    client.inject(third);
    expect(outside.take()).toEqual([]);
  });

  test('a link that changes instance in mid-datagram leaves the old sessions behind', () => {
    const { stack, addLink, blue, outside, far, ip, masquerade } = makeScene(family);
    masquerade();
    const link = addLink('moving', { peer: true, instance: blue });
    const [first, second] = piecesOf({ from: ip(3, 2), to: far });
    link.inject(first);
    expect(outside.take()).toHaveLength(1);
    link[family].remove();
    link.ifl.addFamily(family, { instance: stack.instances.add('closed') });
    link.inject(second);
    expect(outside.take()).toEqual([]);
  });
});

test("an IPv6 packet leaves nothing in its buffer to tell an IPv4 datagram's fragments apart", () => {
  const { client, servers } = makeScene('ipv4');
  const pieces = piecesOf({ from: client.address, to: servers[0].address });
  pieces.forEach((piece, i) => {
    client.inject(udp({ from: `fe80::${i + 2}`, to: 'fd00::1' }));
    client.inject(piece);
  });
  expect(servers[0].take()).toHaveLength(pieces.length);
});

test('in one batch, fragments on either side of the first share its session', () => {
  const { stack, client, outside, far, masquerade } = makeScene('ipv4');
  masquerade({ ports: [5000, 6000] });
  const [first, second, third] = piecesOf({ from: client.address, to: far });
  for (const piece of [second, first, third]) {
    client.port.inject(ethernetFrame({ from: HOST_MAC, to: ROUTER_MAC }, piece));
  }
  expect([reassemble(outside.take()).intact, stack.sessions!.count]).toEqual([true, 1]);
});

describe('early fragments', () => {
  function crowd() {
    const scene = makeScene('ipv4');
    const [server] = scene.servers;
    const [tunnel, lan] = ['tunnel', 'lan'].map((name) =>
      scene.addLink(name, { peer: true, instance: scene.blue }),
    );
    const from = (host: number) => ({
      from: `10.1.${host >> 8}.${host & 255}`,
      to: server.address,
    });
    return {
      tunnel,
      lan,
      orphan: (host: number, id: number) => tunnel.inject(piecesOf(from(host), id)[1]),
      getsThroughBackwards: (link: typeof lan) => {
        const pieces = piecesOf(from(9999));
        for (const piece of pieces.toReversed()) link.inject(piece);
        return server.take().length === pieces.length;
      },
    };
  }

  test.each([1, 8])('of %i greedy senders leave room for another on their link', (senders) => {
    const { tunnel, orphan, getsThroughBackwards } = crowd();
    for (let id = 0; id < 600; id++) orphan(id % senders, id);
    expect(getsThroughBackwards(tunnel)).toBe(true);
  });

  test('from made-up sources leave room for another link', () => {
    const { lan, orphan, getsThroughBackwards } = crowd();
    for (let host = 0; host < 600; host++) orphan(host, 1);
    expect(getsThroughBackwards(lan)).toBe(true);
  });
});
