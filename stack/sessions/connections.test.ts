// What TCP's flags and SCTP's chunks do to a session, and what forged ones cannot do.

import { describe, expect, test } from 'vitest';
import type { Filter } from '../filters/filter.js';
import { echoRequest, ipPacket, sctp, TCP, tcp, udp } from '../testing/frames.js';
import { back, FAMILIES, makeScene } from './testing/scene.js';

const { syn, ack, fin, reset } = TCP;
const CLOSED: Filter = { rules: [], otherwise: 'deny' };
const DATA = Buffer.from('data');
const [CLIENT, SERVER] = [0x1000_0000, 0x7fff_fff0];
const FAR = 0x4000_0000;

type Scene = ReturnType<typeof makeScene>;
type End = Pick<Scene['client'], 'inject' | 'take'>;
/** Sends a segment `ahead` of what the other end expects. Returns whether it arrives. */
type Send = (flags: number, ahead?: number, payload?: Buffer) => boolean;

function sender(from: End, to: End, ends: object, next: number, acknowledged: number): Send {
  return (flags, ahead = 0, payload) => {
    const sequence = (next + ahead - (flags & syn ? 1 : 0)) >>> 0;
    from.inject(tcp({ ...(ends as any), sequence, acknowledged }, flags, payload));
    return to.take().length === 1;
  };
}

describe.each(FAMILIES)('%s', (family) => {
  /** A client and the first server, directly or through the service. */
  function pair(way: 'direct' | 'balanced', isPod = true) {
    const scene = makeScene(family);
    const { stack, client, servers, service } = scene;
    const [server] = servers;
    scene.asPods(...servers, ...(isPod ? [client] : []));
    scene.balance([server.address]);
    const direct = { from: client.address, to: server.address, fromPort: 40000, toPort: 8080 };
    const flow = way === 'direct' ? direct : { ...direct, to: service, toPort: 80 };
    const ask = sender(client, server, flow, CLIENT, SERVER);
    const answer = sender(server, client, back(direct), SERVER, CLIENT);
    return {
      ...scene,
      server,
      flow,
      direct,
      ask,
      answer,
      connect: () => expect([ask(syn), answer(syn | ack), ask(ack)]).not.toContain(false),
      states: () => [...stack.sessions!.all()].map((s) => `${s.phase} ${s.expiresInMs / 1000}`),
    };
  }

  type Script = (ask: Send, answer: Send) => unknown;

  test.each<[string, Script, string]>([
    ['a SYN', (ask) => ask(syn), 'opening 120'],
    ['a SYN and a blind ACK', (ask) => [ask(syn), ask(ack)], 'opening 120'],
    ['half a handshake', (ask, answer) => [ask(syn), answer(syn | ack)], 'opening 60'],
    ['a refusal', (ask, answer) => [ask(syn), answer(reset | ack, FAR)], 'reset 10'],
    ['a pick-up', (ask) => ask(ack), 'opening 300'],
    ['an answered pick-up', (ask, answer) => [ask(ack), answer(ack)], 'established 86400'],
    [
      'a simultaneous open',
      (ask, answer) => [ask(syn), answer(syn), ask(syn | ack), answer(syn | ack)],
      'established 86400',
    ],
  ])('the state after %s', (_, script, state) => {
    const { ask, answer, states } = pair('balanced');
    script(ask, answer);
    expect(states()).toEqual([state]);
  });

  test.each<[string, Script, string]>([
    ['nothing', () => {}, 'established 86400'],
    ['unanswered data', (ask) => ask(ack, 0, DATA), 'established 300'],
    ['answered data', (ask, answer) => [ask(ack, 0, DATA), answer(ack)], 'established 86400'],
    [
      'more data',
      (ask, answer) => [ask(ack, 0, DATA), answer(ack), ask(ack, 0, DATA)],
      'established 300',
    ],
    ['an unanswered FIN', (ask) => ask(fin | ack), 'half-closed 300'],
    ['an answered FIN', (ask, answer) => [ask(fin | ack), answer(ack)], 'half-closed 3600'],
    ['both FINs', (ask, answer) => [ask(fin | ack), answer(fin | ack)], 'closed 120'],
    ['a reset', (_, answer) => answer(reset), 'reset 10'],
    ['a near reset', (_, answer) => answer(reset, 100), 'reset 10'],
    ['a challenged reset', (ask, answer) => [answer(reset, 100), ask(ack)], 'established 86400'],
    ['a blind reset', (_, answer) => answer(reset, FAR), 'established 86400'],
    ['an old reset', (_, answer) => answer(reset, -1), 'established 86400'],
    ['a blind FIN', (_, answer) => answer(fin | ack, FAR), 'established 86400'],
    ['blind data', (_, answer) => answer(ack, FAR, DATA), 'established 86400'],
    [
      'a blind ACK and a reset to match',
      (_, answer) => [answer(ack, FAR), answer(reset, FAR)],
      'established 86400',
    ],
  ])('the state after a handshake and %s', (_, script, state) => {
    const { connect, ask, answer, states } = pair('balanced');
    connect();
    script(ask, answer);
    expect(states()).toEqual([state]);
  });

  test.each([reset, fin | ack, syn | ack, 0])('flags %i open no session', (flags) => {
    const [direct, balanced] = [pair('direct'), pair('balanced')];
    direct.server.iff.guards.setFilter('output', { rules: [], otherwise: 'allow' });
    expect([direct.ask(flags), balanced.ask(flags)]).toEqual([true, false]);
    expect([direct.states(), balanced.drops()]).toEqual([[], { 'out-of-state': 1 }]);
  });

  test('a pod that dials again from the same port gets the new backend at once', () => {
    const { connect, ask, servers, balance } = pair('balanced');
    connect();
    balance([servers[1].address]);
    expect([ask(ack, 0, DATA), ask(syn, FAR)]).toEqual([true, false]);
    expect(servers[1].take()).toHaveLength(1);
  });

  test('SYNs renew nothing', () => {
    const { ask, servers, balance, wait } = pair('balanced');
    ask(syn);
    balance([servers[1].address]);
    const reachesOld = Array.from({ length: 3 }, () => (wait(50), ask(syn)));
    expect(reachesOld).toEqual([true, true, false]);
  });

  test("a SYN that may be forged ends nothing, unless the server's answer bears it out", () => {
    const { connect, ask, answer, servers, balance, states } = pair('balanced', false);
    connect();
    balance([servers[1].address]);
    expect([ask(reset, 100), ask(syn, FAR), answer(ack)]).toEqual([true, true, true]);
    expect(states()).toEqual(['established 86400']);
    ask(fin | ack);
    ask(syn, FAR);
    answer(syn | ack, FAR);
    expect(states()).toEqual(['opening 60']);
    ask(ack, FAR);
    expect(states()).toEqual(['established 86400']);
  });

  test.each(['direct', 'balanced'] as const)("a server's SYN is no reply on a %s flow", (way) => {
    const { client, connect, answer } = pair(way);
    client.iff.guards.setFilter('output', CLOSED);
    connect();
    expect([answer(syn), answer(syn | fin), answer(ack)]).toEqual([false, false, true]);
  });

  test("a server's SYN that may be forged is judged, and ends nothing", () => {
    const { client, server, connect, answer, states } = pair('direct');
    server.iff.guards.setAlias(undefined);
    connect();
    expect([answer(syn), states()]).toEqual([true, ['established 86400']]);
    client.iff.guards.setFilter('output', CLOSED);
    expect([answer(syn), answer(ack)]).toEqual([false, true]);
  });

  test('a stray ACK of a guarded pod lets no new connection in', () => {
    const { server, ask, answer } = pair('direct');
    server.iff.guards.setFilter('output', CLOSED);
    expect([answer(ack), ask(syn)]).toEqual([true, false]);
  });

  test("a client's first policy lets its server go on pushing, and nobody else in", () => {
    const { client, server, direct, connect, answer } = pair('direct');
    connect();
    client.inject(udp(direct));
    client.iff.guards.setFilter('output', CLOSED);
    expect(answer(ack, 0, DATA)).toBe(true);
    server.inject(udp(back(direct)));
    server.inject(tcp({ ...back(direct), toPort: 40001 }, ack, DATA));
    expect(client.take()).toMatchObject([{ protocol: 17 }]);
  });

  test.each(['direct', 'balanced'] as const)(
    "a server's first policy stops a %s flow whoever speaks, until it is lifted",
    (way) => {
      const { server, connect, ask, answer, wait } = pair(way);
      connect();
      server.iff.guards.setFilter('output', CLOSED);
      const push = () => answer(ack, 0, DATA);
      const passed = [push(), push(), ask(ack), ask(reset), ask(syn), (wait(600), push())];
      expect(passed).not.toContain(true);
      server.iff.guards.setFilter('output', undefined);
      expect([push(), ask(ack)]).toEqual([true, true]);
    },
  );

  test('a forbidden connection gives way to one that its server may open', () => {
    const { server, connect, ask, answer } = pair('direct');
    connect();
    server.iff.guards.setFilter('output', CLOSED);
    expect([ask(ack), answer(syn), ask(syn | ack)]).toEqual([false, true, true]);
  });

  test('a connection that its server picked up goes on when the client gets a policy', () => {
    const { client, server, ask, answer } = pair('direct');
    server.iff.guards.setFilter('output', { rules: [], otherwise: 'allow' });
    expect([answer(ack, 0, DATA), ask(ack)]).toEqual([true, true]);
    client.iff.guards.setFilter('output', CLOSED);
    expect([ask(ack, 0, DATA), answer(ack)]).toEqual([true, true]);
    server.iff.guards.setFilter('output', CLOSED);
    expect([ask(ack, 0, DATA), answer(ack), ask(ack)]).toEqual([false, false, false]);
  });

  test('a packet by a closed way in ends no session', () => {
    const { connect, flow, addLink, blue, client, states } = pair('balanced');
    const uplink = addLink('uplink', { peer: true, instance: blue });
    uplink[family].guards.setFilter('input', CLOSED);
    connect();
    client.inject(udp(flow));
    for (const packet of [tcp(flow, syn), tcp(flow, ack), udp(flow)]) uplink.inject(packet);
    expect(states()).toEqual(['established 86400', 'opening 30']);
  });

  test('SCTP ends by an ABORT with the right tag, and begins again by an INIT', () => {
    const { client, server, servers, flow, direct, balance, states } = pair('balanced');
    const [INIT, INIT_ACK, ABORT] = [1, 2, 6];
    function associate() {
      client.inject(sctp({ ...flow, chunk: INIT, tag: 0 }));
      server.inject(sctp({ ...back(direct), chunk: INIT_ACK, tag: 7 }));
      client.inject(sctp({ ...flow, tag: 8 }));
    }
    associate();
    server.inject(sctp({ ...back(direct), tag: 9 }));
    server.inject(sctp({ ...back(direct), chunk: ABORT, tag: 9 }));
    expect(states()).toEqual(['established 210']);
    server.inject(sctp({ ...back(direct), chunk: ABORT, tag: 7 }));
    expect(states()).toEqual(['reset 10']);
    associate();
    balance([servers[1].address]);
    client.inject(sctp({ ...flow, chunk: INIT, tag: 0 }));
    expect(servers[1].take()).toHaveLength(1);
  });

  test('flows without connections last no less than in conntrack', () => {
    const { client, server, direct, states, wait } = pair('direct');
    const dns = { ...direct, toPort: 53 };
    const exchange = (flow: typeof direct) => {
      client.inject(udp(flow));
      server.inject(udp(back(flow)));
    };
    exchange(dns);
    exchange(direct);
    client.inject(echoRequest(direct));
    client.inject(ipPacket(direct, 47, DATA));
    expect(states()).toEqual(['established 30', 'established 120', 'opening 60', 'opening 600']);
    wait(2);
    exchange(dns);
    expect(states()[0]).toBe('established 120');
  });
});

test('with ports scarce, closed connections give theirs up', () => {
  const { client, outside, far, masquerade } = makeScene('ipv4');
  masquerade({ ports: [5000, 5003] });
  const dial = (fromPort: number, ...flags: number[]) => {
    for (const each of flags) client.inject(tcp({ from: client.address, to: far, fromPort }, each));
    return outside.take().length > 0;
  };
  expect([1, 2, 3, 4, 5].map((port) => dial(port, syn))).toEqual([true, true, true, true, false]);
  dial(1, reset);
  expect(dial(5, syn)).toBe(true);
});
