import { expect, test } from 'vitest';
import { Address, Prefix } from '../addresses.js';
import { Forwarder } from '../forwarding/forwarder.js';
import { enterEpoch, leaveEpoch } from '../memory/epochs.js';
import { continueIn } from '../next-hops/instance.js';
import { translate } from '../next-hops/translate.js';
import { unicast } from '../next-hops/unicast.js';
import { decode, ethernetFrame, udp } from '../testing/frames.js';
import { HOST_MAC, ROUTER_MAC } from '../testing/router.js';
import { runWorker } from '../testing/workers.js';
import { Direction, Header, Tuple } from './layout.js';
import { allocateSessions, recoverSessions } from './session-memory.js';
import { sessionOf, SessionTable } from './session-table.js';
import { back, makeScene } from './testing/scene.js';
import { newTuple } from './tuple.js';

function behindNat(sessions = allocateSessions(1024)) {
  const scene = makeScene('ipv4', sessions);
  scene.masquerade();
  const flow = { from: scene.client.address, to: scene.far, fromPort: 40000, toPort: 443 };
  return { ...scene, flow, reply: { ...back(flow), to: scene.natAddress } };
}

test('traffic keeps a session, and silence frees it', () => {
  const { stack, client, outside, flow, reply, wait } = behindNat();
  client.inject(udp(flow));
  for (const seconds of [25, 110, 110, 125]) {
    wait(seconds);
    outside.inject(udp(reply));
  }
  expect(client.take()).toHaveLength(3);
  expect(stack.sessions!.count).toBe(0);
});

test('an expired session is not freed while a batch may hold it', () => {
  const { stack, client, flow, wait } = behindNat();
  client.inject(udp(flow));
  enterEpoch(stack.memory.words, 1);
  wait(40);
  expect([[...stack.sessions!.all()], stack.sessions!.count]).toEqual([[], 1]);
  leaveEpoch(stack.memory.words, 1);
  wait(1);
  expect(stack.sessions!.count).toBe(0);
});

test("another worker translates the reply to this one's flow", () => {
  const { stack, clock, client, outside, flow, reply } = behindNat();
  client.inject(udp(flow));
  const other = new Forwarder(stack.addReader(), clock, { send: () => 0 });
  other.batch[0].load(ethernetFrame({ from: HOST_MAC, to: ROUTER_MAC }, udp(reply)));
  other.batch[0].port = outside.device.port;
  other.receive(1);
  stack.settle();
  expect(client.port.sent.map(decode)).toMatchObject([back(flow)]);
});

test('the next process carries on with the sessions of one that died in mid-step', () => {
  const words = allocateSessions(1024);
  const old = behindNat(words);
  old.client.inject(udp(old.flow));
  const table = new SessionTable(words);
  const tuple = newTuple();
  table.link(table.claim(5, 0), Direction.Original, tuple);

  recoverSessions(words);
  const { client, outside, flow, reply } = behindNat(words);
  outside.inject(udp(reply));
  expect(client.take()).toMatchObject([back(flow)]);
  expect(words[Header.Count]).toBe(1);
  expect(table.link(table.claim(5, 0), Direction.Original, tuple)).toBe(0);
});

test('threads that race for the same tuples never both win one', async () => {
  const [racers, ports] = [2, 20_000];
  const words = allocateSessions(1 << 18);
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const script = new URL('testing/racer.ts', import.meta.url);
  const results = await Promise.all(
    [1, 2].map((racer) => runWorker<number[][]>(script, { words, gate, racer, racers, ports })),
  );
  const won = results.flat();
  expect(new Set(won.map(([port]) => port)).size).toBe(won.length);
  expect(new Set(won.map(([, session]) => session)).size).toBe(won.length);
  // Both may withdraw from a tie, and then each tries another port.
  expect(won.length).toBeGreaterThan(ports / 2);
  const table = new SessionTable(words);
  const tuple = newTuple();
  const lost = won.filter(([port, session]) => {
    tuple[Tuple.Ports] = port;
    return sessionOf(table.find(tuple)) !== session;
  });
  expect(lost).toEqual([]);
});

test.each(['blue', 'middle', 'outer'])('a session ends with the instance %s on its way', (name) => {
  const { stack, client, twin, outside, flow, natAddress } = behindNat();
  const middle = stack.instances.add('middle');
  const prefix = Prefix.parse('0.0.0.0/0');
  middle.table('ipv4').set({ prefix, nextHop: unicast(outside.iff) });
  const source = Address.parse(natAddress);
  client.iff.table.set({ prefix, nextHop: translate({ onward: continueIn(middle), source }) });
  for (const pod of [client, twin]) pod.inject(udp(flow));
  stack.sessions!.endIn(stack.instances.byName(name)!.index);
  const left = [...stack.sessions!.all()].map(({ original }) => original.instance);
  expect(left).toEqual(name === 'outer' ? [] : [twin.iff.instance.index]);
});
