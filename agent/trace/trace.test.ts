import { expect, test } from 'vitest';
import { service } from '../../lab/services.js';
import { RateLimit } from '../../stack/filters/policer.js';
import { Region } from '../../stack/memory/layout.js';
import { decode, ethernetFrame, udp } from '../../stack/testing/frames.js';
import { policy } from '../policy/testing/manifests.js';
import { GATEWAY_MAC } from '../router/address-plan.js';
import {
  HOST,
  instance,
  node,
  ROUTER,
  Simulation,
  type SimulatedPod,
  staticRoute,
} from '../router/testing/simulation.js';
import { formatTrace } from './format.js';
import { traceRequest } from './method.js';

const [SERVICE, STICKY, EMPTY] = ['10.96.0.20', '10.96.0.21', '10.96.0.22'];

async function shop() {
  const sim = new Simulation(
    node(2),
    instance('blue', ['shop', 'vault'], ['192.168.0.0/24']),
    staticRoute('hole', 'blue', '172.20.0.0/16', { discard: true }),
    policy('vault/closed', {
      podSelector: {},
      ingress: [{ ports: [{ protocol: 'UDP', port: 53 }] }],
    }),
  );
  const pods: Record<string, SimulatedPod> = {};
  for (const key of ['shop/web', 'shop/a', 'shop/b', 'vault/db', 'other/stranger']) {
    pods[key.split('/')[1]] = await sim.addPod(key);
  }
  const ports = [{ protocol: 'UDP', port: 53, target: 5353 }];
  const endpoints = [pods.a.address, pods.b.address, '10.244.1.9'];
  await sim.apply(
    ...service('shop/dns', [SERVICE], { ports, endpoints }),
    ...service('shop/sticky', [STICKY], {
      ports,
      endpoints,
      spec: { sessionAffinity: 'ClientIP' },
    }),
    ...service('shop/empty', [EMPTY], { ports, endpoints: [] }),
  );
  const trace = (to: string, port = 53, more = {}) =>
    traceRequest(sim.router, {
      from: 'shop/web',
      to,
      protocol: 'udp',
      port,
      sourcePort: 4000,
      ...more,
    });

  /** Sends the packet that a trace described, and gives its fate in a trace's words. */
  const send = ({ source, sourcePort, destination, destinationPort }) => {
    const { stack } = sim.router;
    const before = stack.statistics.drops();
    const packet = udp({
      from: source,
      to: destination,
      fromPort: sourcePort,
      toPort: destinationPort,
    });
    const frame = ethernetFrame({ from: pods.web.mac, to: GATEWAY_MAC.toString() }, packet);
    for (const { driver } of sim.kernel.links.values()) driver.sent.length = 0;
    sim.kernel.link(pods.web.device)!.driver.inject(frame);
    stack.settle();
    const drop = Object.entries(stack.statistics.drops()).find(([name, n]) => n > before[name]);
    if (drop) return { fate: 'dropped', reason: drop[0] };
    const [name, { driver }] = [...sim.kernel.links].find(
      ([, link]) => link.driver.sent.length > 0,
    )!;
    const sent = decode(driver.sent[0]);
    return {
      fate: 'sent',
      interface: `${name}.0`,
      station: sent.toMac,
      source: sent.from,
      sourcePort: sent.payload.readUInt16BE(0),
      destination: sent.to,
      destinationPort: sent.payload.readUInt16BE(2),
    };
  };
  const destinations = [
    Object.values(pods).flatMap(({ address, tenant }) => [address, tenant ?? '192.168.0.255']),
    [SERVICE, STICKY, EMPTY, '10.96.9.9', '10.244.1.9', '10.244.9.9', HOST, ROUTER],
    ['172.20.0.1', '198.51.100.1', '169.254.169.254', '127.0.0.1'],
  ].flat();
  return { sim, pods, trace, send, destinations };
}

test('every fate is that of the real packet, both before and after it has a session', async () => {
  const { trace, send, destinations } = await shop();
  const seen = new Set<string>();
  for (const to of destinations) {
    for (const [port, more] of [
      [53, {}],
      [53, { sourcePort: 7 }],
      [4789, {}],
      [53, { source: '10.244.0.99' }],
    ] as const) {
      const report = trace(to, port, more);
      const real = send(report.packet);
      expect(report.fates, formatTrace(report)).toEqual([real]);
      expect(trace(to, port, more).fates, formatTrace(report)).toEqual([real]);
      seen.add(real.reason ?? report.verdict);
    }
  }
  expect([...seen].sort().join(' ')).toBe(
    'continues delivered discard-route filtered forged-source no-backend no-listener reject-route',
  );
});

test('a trace changes no table, session or counter, and sends nothing', async () => {
  const { sim, pods, trace, send, destinations } = await shop();
  const { stack } = sim.router;
  const { guards } = sim.router.pods.get(pods.web.device)!.port.ifl.family('ipv4')!;
  guards.setRateLimit('input', new RateLimit(stack.memory, 8e6));
  send(trace(STICKY).packet);
  sim.clock.advance(500);
  const state = () => ({
    tables: Buffer.from(stack.memory.words.slice(0, Region.Heap + (1 << 20)).buffer),
    sessions: Buffer.from(stack.sessions!.words.slice().buffer),
    counters: JSON.stringify([
      stack.statistics.drops(),
      stack.statistics.lookupDurations('pcb'),
      Array.from(stack.interfaces.logicals(), (ifl) => ifl.traffic()),
      Array.from(sim.kernel.links.values(), ({ driver }) => driver.sent.length),
    ]),
  });
  const before = state();
  for (const to of destinations) {
    for (const protocol of ['udp', 'tcp', 'sctp', 'icmp']) trace(to, 53, { protocol });
  }
  stack.settle();
  const after = state();
  expect(after.counters).toBe(before.counters);
  expect([after.tables.equals(before.tables), after.sessions.equals(before.sessions)]).toEqual([
    true,
    true,
  ]);
  expect(trace(pods.a.address).steps).toContainEqual({ step: 'rate-limit', bitsPerSecond: 8e6 });
});

test('it follows a live affinity, where a new choice could be another backend', async () => {
  const { sim, pods, trace, send } = await shop();
  const first = send(trace(STICKY).packet).destination!;
  const others = Array.from({ length: 200 }, (_, i) => `10.244.1.${i + 20}`);
  const ports = [{ protocol: 'UDP', port: 53, target: 5353 }];
  const spec = { sessionAffinity: 'ClientIP' };
  const endpoints = [pods.a.address, pods.b.address, '10.244.1.9', ...others];
  await sim.apply(...service('shop/sticky', [STICKY], { ports, endpoints, spec }));
  expect(trace(STICKY, 53, { sourcePort: 9 }).fates).toMatchObject([{ destination: first }]);
});

test('it names the policy that allows or denies, and the routes that lost', async () => {
  const { pods, trace } = await shop();
  expect(formatTrace(trace(pods.db.address))).toMatch(
    /ingress of pod vault\/db: allowed by vault\/closed\n +DELIVERED +to pod vault\/db/,
  );
  const denied = formatTrace(trace(pods.db.address, 80));
  expect(denied).toMatch(/DENIED because no rule of vault\/closed matches\n +DROPPED +filtered/);
  expect(denied).toContain(`${pods.db.address}/32 (interface-destination) in blue`);
  expect(denied).toMatch(/beats 10.244.0.0\/16 \(user, reject\): shorter prefix/);
});

test('it starts from the address that the pod would use, in either family', async () => {
  const { pods, trace } = await shop();
  expect(trace(pods.a.tenant).packet.source).toBe(pods.web.tenant);
  expect(trace(pods.a.address).packet.source).toBe(pods.web.address);
  expect(trace('fd00:10:244::', 0, { protocol: 'icmp' }).fates).toMatchObject([{ fate: 'local' }]);
  expect(() => trace(HOST, 53, { source: '::1' })).toThrow('needs an ipv4 source');
  expect(() => trace(HOST, 53, { from: 'shop/gone' })).toThrow('pod shop/gone has no interface');
});

test('it takes a pod as the destination, and says when that is in another instance', async () => {
  const { pods, trace } = await shop();
  expect(trace('shop/a').packet.destination).toBe(pods.a.address);
  expect(trace('shop/a', 53, { source: 'fd00:10:244::2' }).packet.destination).toContain(':');
  expect(formatTrace(trace('shop/a'))).toMatch(/^ +to +pod shop\/a$/m);
  expect(formatTrace(trace(pods.stranger.address))).toMatch(
    /to +pod other\/stranger, in another instance: default\n[^]*DROPPED +reject-route/,
  );
  expect(trace(SERVICE).destinationPod).toBeUndefined();
  expect(() => trace('shop/gone')).toThrow('shop/gone is neither an address nor a pod');
});

test("it knows another node's pod by its Pod object", async () => {
  const { sim, trace } = await shop();
  await sim.apply({
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { namespace: 'other', name: 'far' },
    spec: { nodeName: 'n2' },
    status: { podIP: '10.244.1.9' },
  });
  expect(trace('other/far')).toMatchObject({
    packet: { destination: '10.244.1.9' },
    destinationPod: { name: 'other/far', routingInstance: 'default' },
  });
});
