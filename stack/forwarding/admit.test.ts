// Which flows the filters are asked about, what they are told, and what a session then excuses.

import { describe, expect, test } from 'vitest';
import { Address, Prefix } from '../addresses.js';
import { AddressSet } from '../filters/address-set.js';
import type { Filter, FilterRule } from '../filters/filter.js';
import { continueIn } from '../next-hops/instance.js';
import { translate } from '../next-hops/translate.js';
import { unicast } from '../next-hops/unicast.js';
import { allocateSessions, recoverSessions } from '../sessions/session-memory.js';
import { back, FAMILIES, makeScene } from '../sessions/testing/scene.js';
import { fragmentsOf, icmp, ipPacket, neighbourMessage, sctp, udp } from '../testing/frames.js';
import { HOST_MAC } from '../testing/router.js';

const only = (...rules: Omit<FilterRule, 'action'>[]): Filter => ({
  rules: rules.map((rule) => ({ action: 'allow', ...rule })),
  otherwise: 'deny',
});
const [OPEN, CLOSED] = [only({}), only()];
const host = (address: string) => new Prefix(Address.parse(address));

describe.each(FAMILIES)('%s', (family) => {
  function pair(sessions?: Int32Array) {
    const scene = makeScene(family, sessions);
    const { stack, client, addLink, blue } = scene;
    const [server] = scene.servers;
    const flow = { from: client.address, to: server.address, fromPort: 40000, toPort: 80 };
    function setOf(address: string) {
      const set = new AddressSet(stack.memory);
      set.include(host(address));
      return set;
    }
    return {
      ...scene,
      server,
      flow,
      setOf,
      /** Nothing checks the sources of what comes in by it. */
      uplink: addLink('uplink', { peer: true, instance: blue }),
      gets: (packet: Buffer) => (client.inject(packet), server.take().length === 1),
      returns: (packet: Buffer) => (server.inject(packet), client.take().length === 1),
      errorAbout: (ends: { from: string; to: string }, quoted: Buffer) =>
        icmp(ends, family === 'ipv4' ? 3 : 1, 3, Buffer.concat([Buffer.alloc(4), quoted])),
    };
  }

  test('a verdict does not pass to another way in', () => {
    const { server, uplink, flow, gets } = pair();
    server.iff.guards.setFilter('output', OPEN);
    uplink[family].guards.setFilter('input', CLOSED);
    expect([gets(udp(flow)), gets(udp(flow))]).toEqual([true, true]);
    uplink.inject(udp(flow));
    expect(server.take()).toEqual([]);
  });

  test('nor to another way out', () => {
    const { server, uplink, flow, gets } = pair();
    server.iff.guards.setFilter('output', OPEN);
    uplink[family].guards.setFilter('output', CLOSED);
    expect([gets(udp(flow)), gets(udp(flow))]).toEqual([true, true]);
    server.iff.table.set({ prefix: host(flow.to), nextHop: unicast(uplink[family]) });
    expect([gets(udp(flow)), uplink.take()]).toEqual([false, []]);
  });

  test('nor to the next process, though its tables are laid out alike', () => {
    const sessions = allocateSessions(1024);
    const verdicts = [OPEN, CLOSED].map((filter) => {
      recoverSessions(sessions);
      const { server, flow, gets } = pair(sessions);
      server.iff.guards.setFilter('output', filter);
      return gets(udp(flow)) && gets(udp(flow));
    });
    expect(verdicts).toEqual([true, false]);
  });

  test('a flow that has become forbidden does not stand in the way of its allowed reverse', () => {
    const { server, flow, gets, returns } = pair();
    server.iff.guards.setFilter('output', OPEN);
    gets(udp(flow));
    server.iff.guards.setFilter('output', CLOSED);
    expect([gets(udp(flow)), returns(udp(back(flow)))]).toEqual([false, true]);
  });

  test.each(['input', 'output'] as const)('replies pass a lone %s filter', (point) => {
    const { client, server, flow, gets, returns } = pair();
    (point === 'input' ? server : client).iff.guards.setFilter(point, CLOSED);
    const reply = udp(back(flow));
    expect([returns(reply), gets(udp(flow)), returns(reply)]).toEqual([false, true, true]);
  });

  test("a stranger's error neither ends a session nor answers it", () => {
    const { stack, client, servers, flow, gets, errorAbout } = pair();
    const [, stranger] = servers;
    client.iff.guards.setFilter('output', CLOSED);
    gets(udp(flow));
    const error = errorAbout({ from: stranger.address, to: flow.from }, udp(flow));
    const heard = [OPEN, CLOSED].map((filter) => {
      stranger.iff.guards.setFilter('output', filter);
      return (stranger.inject(error), client.take().length);
    });
    expect(heard).toEqual([1, 0]);
    expect([...stack.sessions!.all()]).toMatchObject([{ phase: 'opening' }]);
  });

  test('an error is excused only to the sender of what it quotes, and only by real ports', () => {
    const { client, server, servers, flow, gets, returns, errorAbout } = pair();
    const [, bystander] = servers;
    for (const pod of [client, bystander]) pod.iff.guards.setFilter('output', CLOSED);
    gets(udp(flow));
    server.inject(errorAbout({ from: flow.to, to: bystander.address }, udp(flow)));
    expect(bystander.take()).toEqual([]);
    const later = udp({ ...flow, fragment: { offset: 8, more: false } });
    expect(returns(errorAbout(back(flow), later))).toBe(false);
  });

  test('the packet after an error is not taken for one', () => {
    const { client, outside, flow, far, masquerade, errorAbout } = pair();
    masquerade();
    const out = udp({ ...flow, to: far });
    client.inject(out);
    const [request] = outside.take();
    outside.inject(errorAbout(back(request), request.packet));
    client.inject(out);
    expect(outside.take()).toEqual([request]);
  });

  test('only a sender that reaches itself is spared the filters', () => {
    const { server, uplink, flow, ip } = pair();
    uplink[family].table.set({ prefix: host(ip(7, 7)), nextHop: unicast(uplink[family]) });
    uplink[family].guards.setFilter('input', CLOSED);
    uplink.inject(udp({ from: ip(7, 8), to: ip(7, 7) }));
    uplink.inject(udp({ from: flow.to, to: flow.to }));
    expect([uplink.take(), server.take()]).toEqual([[], []]);
  });

  test("each end's filter sees the source as that end knows it", () => {
    const { client, outside, flow, far, natAddress, masquerade, setOf } = pair();
    masquerade();
    client.iff.guards.setFilter('input', only({ source: setOf(flow.from) }));
    outside.iff.guards.setFilter('output', only({ source: setOf(natAddress) }));
    client.inject(udp({ ...flow, to: far }));
    expect(outside.take()).toHaveLength(1);
  });

  test('a rule can leave out the namesakes of one instance', () => {
    const { client, twin, server, flow, blue, setOf } = pair();
    twin.iff.table.set({ prefix: host(flow.to), nextHop: continueIn(blue) });
    const rule = { source: setOf(flow.from), notFrom: twin.iff.instance.index };
    server.iff.guards.setFilter('output', only(rule));
    twin.inject(udp({ ...flow, toPort: 1 }));
    client.inject(udp({ ...flow, toPort: 2 }));
    expect(server.take()).toMatchObject([{ toPort: 2 }]);

    const admitted = (more: object) => {
      server.iff.guards.setFilter('output', only({ source: rule.source, ...more }));
      twin.inject(udp({ ...flow, toPort: 3 }));
      client.inject(udp({ ...flow, toPort: 4 }));
      return server.take().map(({ toPort }) => toPort);
    };
    expect(admitted({ ...rule, unambiguous: setOf(flow.from) })).toEqual([3, 4]);
    expect(admitted({ ...rule, unambiguous: setOf(flow.to) })).toEqual([4]);
    expect(admitted({ onlyFrom: rule.notFrom })).toEqual([3]);
  });

  test('a set outlives its maker while a filter denies by it', () => {
    const { server, flow, gets, setOf, wait } = pair();
    const source = setOf(flow.from);
    server.iff.guards.setFilter('output', {
      rules: [{ action: 'deny', source }],
      otherwise: 'allow',
    });
    source.release();
    wait(1);
    expect(gets(udp(flow))).toBe(false);
  });

  test.each([
    [true, true, 'blue'],
    [true, false, 'far side'],
    [false, true, 'far side'],
  ])('mirrored %s, overlay %s: replies are awaited in %s', (mirrored, overlay, name) => {
    const { stack, client, flow, far, addLink } = pair();
    const instance = stack.instances.add('far side');
    const tunnel = addLink('tunnel', { peer: true, instance, overlay })[family];
    tunnel.table.set({ prefix: host(far), nextHop: unicast(tunnel) });
    const nextHop = translate({ onward: continueIn(instance, { mirrored }) });
    client.iff.table.set({ prefix: host(far), nextHop });
    client.inject(udp({ ...flow, to: far }));
    const [{ reply }] = stack.sessions!.all();
    expect(stack.instances.byIndex(reply.instance)!.name).toBe(name);
  });

  test('a mirrored flow does not mark the next one in its buffer', () => {
    const { stack, client, twin, flow, far, addLink, blue } = pair();
    const instance = stack.instances.add('far side');
    const tunnel = addLink('tunnel', { peer: true, instance, overlay: true })[family];
    twin.iff.table.set({ prefix: host(far), nextHop: continueIn(blue, { mirrored: true }) });
    client.iff.table.set({ prefix: host(far), nextHop: translate({ onward: unicast(tunnel) }) });
    twin.inject(udp({ ...flow, to: far, toPort: 1 }));
    client.inject(udp({ ...flow, to: far, toPort: 2 }));
    const awaited = [...stack.sessions!.all()].map(({ reply }) => reply.instance);
    expect(awaited).toEqual([twin.iff.instance.index, instance.index]);
  });

  test('SCTP in fragments cannot change its ports', () => {
    const { client, server, flow, service, balance, drops } = pair();
    balance([server.address]);
    const header = sctp({ ...flow, to: service }).subarray(-16);
    const whole = ipPacket({ ...flow, to: service }, 132, Buffer.concat([header, header]));
    for (const piece of fragmentsOf(whole, 16)) client.inject(piece);
    expect([server.take(), drops()]).toEqual([[], { untranslatable: 2 }]);
  });

  test('UDP too short for its header is not judged by what follows it', () => {
    const { server, flow, gets } = pair();
    server.iff.guards.setFilter('output', only({ protocol: 17, ports: [80, 80] }));
    expect([gets(udp(flow)), gets(ipPacket(flow, 17, Buffer.alloc(0)))]).toEqual([true, false]);
  });

  test('a packet to a group opens no session', () => {
    const { stack, client, flow, drops } = pair();
    client.iff.guards.setFilter('localInput', OPEN);
    client.inject(udp({ ...flow, to: family === 'ipv4' ? '224.0.0.1' : 'ff02::1' }));
    expect([stack.sessions!.count, drops().filtered]).toEqual([0, undefined]);
  });
});

test('neighbour discovery is spared the filters only for us, and from the link', () => {
  const { client, servers, ip, drops } = makeScene('ipv6');
  for (const point of ['input', 'localInput'] as const) client.iff.guards.setFilter(point, CLOSED);
  const filtered = (to: string, ttl: number) => {
    client.inject(neighbourMessage({ from: client.address, to, ttl }, 135, 0, to, HOST_MAC));
    return drops().filtered ?? 0;
  };
  const counts = [
    filtered(ip(9, 1), 255),
    filtered(ip(9, 1), 254),
    filtered(servers[0].address, 255),
  ];
  expect(counts).toEqual([0, 1, 2]);
});

test('IPv6 ports are found behind extension headers, or the packet is dropped', () => {
  const { client, servers, drops } = makeScene('ipv6');
  const [server] = servers;
  const rules = [{ action: 'deny', protocol: 17, ports: [53, 53] }] as const;
  server.iff.guards.setFilter('output', { rules, otherwise: 'allow' });
  const ends = { from: client.address, to: server.address };
  function send(chain: number[], toPort: number) {
    // The last bit of the fourth byte is a fragment header's "more".
    const headers = chain.map((_, i) => Buffer.from([chain[i + 1] ?? 17, 0, 0, 1, 0, 0, 0, 0]));
    const datagram = udp({ ...ends, toPort }).subarray(40);
    client.inject(ipPacket(ends, chain[0], Buffer.concat([...headers, datagram])));
    return server.take().length;
  }
  for (const chain of [[0], [43], [44], [60], [0, 60, 43, 44, 60], Array(8).fill(60)]) {
    expect([send(chain, 53), send(chain, 54)], String(chain)).toEqual([0, 1]);
  }
  for (const chain of [[60, 0], [44, 44], Array(9).fill(60)]) send(chain, 54);
  expect(drops()).toEqual({ filtered: 6, 'bad-header': 3 });
});
