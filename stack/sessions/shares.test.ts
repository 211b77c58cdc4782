import { expect, test } from 'vitest';
import { Address, Prefix } from '../addresses.js';
import { translate } from '../next-hops/translate.js';
import { unicast } from '../next-hops/unicast.js';
import { TCP, tcp, udp } from '../testing/frames.js';
import { capacityFor } from './capacity.js';
import { allocateSessions } from './session-memory.js';
import { back, makeScene } from './testing/scene.js';

const CAPACITY = 4096;
const NODE = '10.0.200.2';

/** Pods with egress, and a node that forwards clients to the servers and to red's pod. */
function busyNode(capacity = CAPACITY) {
  const scene = makeScene('ipv4', allocateSessions(capacity));
  const { client, servers, outside, far, ip, addPod, asPods } = scene;
  const red = addPod('red', ip(3, 2), scene.twin.iff.instance);
  asPods(client, red, ...servers);
  scene.masquerade();
  type Pod = typeof client;
  const hostRoute = (address: string) => new Prefix(Address.parse(address));
  for (const { iff, address } of [red, ...servers]) {
    const route = { prefix: hostRoute(address), nextHop: translate({ onward: unicast(iff) }) };
    outside.iff.table.set(route);
  }
  let flows = 0;
  const fresh = () => ({ fromPort: 1024 + (++flows % 60_000), toPort: 80 });
  const count = (times: number, succeeds: (i: number) => boolean) =>
    Array.from({ length: times }, (_, i) => succeeds(i)).filter(Boolean).length;

  /** A whole handshake, so that the session is not dropped early. */
  function connect(from: Pick<Pod, 'inject'>, to: Pick<Pod, 'inject' | 'take'>, ends: object) {
    const flow: any = { ...fresh(), ...ends };
    to.take();
    from.inject(tcp(flow, TCP.syn));
    const [request] = to.take();
    if (!request) return false;
    to.inject(tcp(back(request), TCP.syn | TCP.ack));
    from.inject(tcp(flow, TCP.ack));
    return true;
  }

  return {
    ...scene,
    red,
    count,
    connect,
    /** Each of these returns how many got through. */
    callOut: (pod: Pod, times: number) =>
      count(times, () => connect(pod, outside, { from: pod.address, to: far })),
    callIn: (pod: Pod, times: number, from = (i: number) => `172.16.${i >> 8}.${i & 255}`) =>
      count(times, (i) => connect(outside, pod, { from: from(i), to: pod.address })),
    flood: (pod: Pod, times: number, from: (i: number) => string = () => far) =>
      count(times, (i) => {
        outside.inject(udp({ ...fresh(), from: from(i), to: pod.address }));
        return pod.take().length === 1;
      }),
    /** From now on the outside link is the node itself, whose calls have quotas of their own. */
    asNode: ({ iff, address }: Pod) => {
      const nextHop = translate({ onward: unicast(iff), ownQuota: true });
      outside.iff.table.set({ prefix: hostRoute(address), nextHop });
    },
  };
}

test('one pod can hold most of the table, and its neighbours and other tenants are served', () => {
  const { client, servers, red, callOut, callIn, drops } = busyNode();
  expect(callOut(client, CAPACITY)).toBe(CAPACITY * (5 / 8));
  expect(Object.keys(drops())).toEqual(['session-quota']);
  expect([callIn(servers[0], 200), callOut(servers[1], 200), callOut(red, 400)]).toEqual([
    200, 200, 400,
  ]);
});

test("all of a tenant's pods together leave room for another tenant, and for a modest pod", () => {
  const { client, red, callOut, callIn, addPod, asPods, ip, blue } = busyNode();
  for (let i = 0; i < 20; i++) {
    const greedy = addPod(`greedy${i}`, ip(5, i), blue);
    asPods(greedy);
    callOut(greedy, 300);
  }
  expect([callOut(client, 3), callOut(red, 200), callIn(red, 200)]).toEqual([3, 200, 200]);
});

test("one tenant's outside clients can fill most of the table, and shut out nobody else's", () => {
  const { client, servers, red, callOut, callIn } = busyNode();
  expect(callIn(servers[0], CAPACITY) / CAPACITY).toBeCloseTo(0.7, 1);
  expect([callOut(client, 100), callIn(red, 400)]).toEqual([100, 400]);
});

test('one outside client cannot shut out the next', () => {
  const { servers, callIn, far } = busyNode();
  expect(callIn(servers[0], CAPACITY, () => far)).toBeLessThan(CAPACITY / 2);
  expect(callIn(servers[0], 500)).toBe(500);
});

test("clients that the node masquerades do not spend its probes' quota", () => {
  const { servers, outside, callIn, asNode, count, connect } = busyNode();
  const [server] = servers;
  asNode(server);
  expect(callIn(server, CAPACITY, () => NODE)).toBeLessThan(CAPACITY);
  const probe = { from: NODE, to: server.address, toPort: 8081 };
  expect(count(50, () => connect(outside, server, probe))).toBe(50);
});

test.each([
  ['one source', () => '172.17.0.1'],
  ['made-up sources', (i: number) => `172.17.${i >> 8}.${i & 255}`],
])('unanswered flows from %s are dropped early, and nothing else is', (_, from) => {
  const { stack, servers, red, callIn, flood, wait } = busyNode();
  const [server] = servers;
  callIn(server, 100);
  flood(red, 10);
  expect(flood(server, CAPACITY, from)).toBeLessThan(CAPACITY);
  for (let round = 0; round < 4; round++) {
    wait(1.1);
    expect(callIn(server, 1, from)).toBe(1);
    flood(server, 1000, from);
  }
  const sessions = [...stack.sessions!.all()];
  expect(sessions.filter(({ protocol }) => protocol === 6)).toHaveLength(104);
  expect(sessions.filter(({ reply }) => String(reply.source) === red.address)).toHaveLength(10);
});

test('the smallest default table serves 36,000 flows of one client, and then its connection', () => {
  const { servers, flood, callIn, far } = busyNode(capacityFor(undefined, 1));
  expect([flood(servers[0], 36_000), callIn(servers[0], 1, () => far)]).toEqual([36_000, 1]);
});

test("a tenant's share comes back when its sessions end", () => {
  const { stack, servers, callIn, wait } = busyNode();
  const most = callIn(servers[0], CAPACITY);
  stack.sessions!.end(() => true);
  wait(2);
  expect(callIn(servers[0], CAPACITY)).toBe(most);
});

test('direct flows without a policy are never refused, and leave room for those that need it', () => {
  const { client, servers, callOut, count, connect } = busyNode();
  const ends = { from: client.address, to: servers[0].address };
  expect(count(CAPACITY + 1, () => connect(client, servers[0], ends))).toBe(CAPACITY + 1);
  expect(callOut(client, 300)).toBe(300);
});

test.each([
  [undefined, 2, 262_144],
  [undefined, 12, 524_288],
  [undefined, 32, 1_048_576],
  [undefined, 256, 1_048_576],
  [65_536, 64, 65_536],
  [100_000, 2, 131_072],
])('asked for %s sessions on %i cores, the table has %i', (wanted, cores, capacity) => {
  expect(capacityFor(wanted, cores)).toBe(capacity);
});
