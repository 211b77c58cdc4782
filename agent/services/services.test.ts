import { describe, expect, test, vi } from 'vitest';
import { NodeTableController } from '../egress/node-table.js';
import { node, staticRoute } from '../router/testing/simulation.js';
import { MAX_BACKENDS } from './endpoints.js';
import { ServicesController } from './services.js';
import { A, B, C, ENDING, scene, share, tenant, VIP, web } from './testing/scene.js';

const REFUSED = ['reject-route'];

describe('backends', () => {
  test('are the ready ones, then those that serve as they end, then none', async () => {
    const { sim, blue, backends } = await scene();
    const ending = { address: B, conditions: ENDING };
    const gone = { address: C, conditions: { ...ENDING, serving: false } };
    await sim.apply(...web('blue/web', [A, ending, gone]));
    expect(backends(blue)).toEqual([A]);
    await sim.apply(...web('blue/web', [ending, gone]));
    expect(backends(blue)).toEqual([B]);
    await sim.apply(...web('blue/web', [gone]));
    expect(backends(blue)).toEqual(['no-backend']);
  });

  test('come from every slice, each with its own number for a named port', async () => {
    const { sim, blue, call } = await scene();
    const [, slice]: any[] = web('blue/web', [B], {
      ports: [{ protocol: 'UDP', port: 80, target: 9090 }],
    });
    await sim.apply(...web('blue/web', [A]), {
      ...slice,
      metadata: { ...slice.metadata, name: 'b' },
    });
    const seen = new Set(Array.from({ length: 40 }, () => call(blue)));
    expect(seen).toEqual(new Set([`${A}:8080`, `${B}:9090`]));
  });

  test('are on this node alone under a Local policy, except by an external address', async () => {
    const { sim, blue, backends } = await scene();
    const near = await sim.addPod('blue/near');
    const spec = { internalTrafficPolicy: 'Local', externalIPs: ['203.0.113.1'] };
    const far = { address: A, nodeName: 'n2' };
    await sim.apply(...web('blue/web', [far, { address: near.address, nodeName: 'n1' }], { spec }));
    expect(backends(blue)).toEqual([near.address]);
    expect(backends(blue, '203.0.113.1')).toEqual([near.address, A]);
    await sim.apply(...web('blue/web', [far], { spec }));
    expect(backends(blue)).toEqual(['no-backend']);
  });

  test('keep a client under ClientIP affinity as others come, until it times out', async () => {
    const { sim, blue, backends } = await scene();
    const sessionAffinityConfig = { clientIP: { timeoutSeconds: 60 } };
    const spec = { sessionAffinity: 'ClientIP', sessionAffinityConfig };
    const many = Array.from({ length: 50 }, (_, i) => `10.244.1.${100 + i}`);
    await sim.apply(...web('blue/web', [A], { spec }));
    expect(backends(blue)).toEqual([A]);
    await sim.apply(...web('blue/web', [A, ...many], { spec }));
    expect(backends(blue)).toEqual([A]);
    await sim.settle(62_000);
    const choices = new Set<string>();
    for (let round = 0; round < 8; round++) {
      const chosen = backends(blue);
      expect(chosen).toHaveLength(1);
      choices.add(chosen[0]);
      await sim.settle(62_000);
    }
    expect(choices.size).toBeGreaterThan(1);
  });

  test('are refused, with an Event, when ports multiply them beyond the limit', async () => {
    const { sim, blue, backends } = await scene();
    const endpoints = Array.from({ length: 200 }, (_, i) => `10.244.1.${i + 2}`);
    const withPorts = (length: number) => ({
      ports: Array.from({ length }, (_, i) => ({ protocol: 'UDP', port: 80 + i, target: 8080 })),
    });
    const most = MAX_BACKENDS / endpoints.length;
    await sim.apply(...web('blue/web', endpoints, withPorts(most)));
    expect(endpoints).toEqual(expect.arrayContaining(backends(blue)));
    await sim.apply(...web('blue/web', endpoints, withPorts(most + 1)));
    expect(backends(blue)).toEqual(['no-backend']);
    expect(sim.warnings.get('Service blue/web')?.reason).toBe('TooManyBackends');
  });
});

describe('hints', () => {
  const named = (...names: string[]) => names.map((name) => ({ name }));
  const hint = (address: string, zone?: string, forNode?: string, conditions?: object) => ({
    address,
    conditions,
    hints: { forZones: zone ? named(zone) : [], forNodes: forNode ? named(forNode) : [] },
  });
  function inZone(zone: string) {
    const object = node(1);
    const labels = { 'topology.kubernetes.io/zone': zone };
    return { ...object, metadata: { ...object.metadata, labels } };
  }
  const UNREADY = { ready: false, serving: false };

  test.each([
    ['for this zone', [hint(A, 'a'), hint(B, 'b')], [A]],
    ['for this node first', [hint(A, 'a', 'n2'), hint(B, 'b', 'n1')], [B]],
    ['for other nodes give way to zones', [hint(A, 'a', 'n2'), hint(B, 'b', 'n3')], [A]],
    ['for nodes, on some, give way to zones', [hint(A, 'a'), hint(B, 'b', 'n1')], [A]],
    ['for other zones are ignored', [hint(A, 'b'), hint(B, 'c')], [A, B]],
    ['on only some are ignored', [hint(A, 'a'), B], [A, B]],
    ['are not needed on the unready', [hint(A, 'a'), hint(B, 'b'), hint(C, '', '', UNREADY)], [A]],
    ['on the unready are ignored', [hint(A, 'a', '', ENDING), hint(B, 'b')], [B]],
    ['are ignored as all end', [hint(A, 'a', '', ENDING), hint(B, 'b', '', ENDING)], [A, B]],
  ])('%s', async (_, endpoints, expected) => {
    const { sim, blue, backends } = await scene();
    await sim.apply(inZone('a'), ...web('blue/web', endpoints));
    expect(backends(blue)).toEqual(expected);
  });

  test("follow the node's zone, and move no flow", async () => {
    const { sim, blue, backends, call } = await scene();
    await sim.apply(...web('blue/web', [hint(A, 'a'), hint(B, 'b')]));
    expect(backends(blue)).toEqual([A, B]);
    await sim.apply(inZone('a'));
    expect(call(blue, VIP, 80, 5000)).toBe(`${A}:8080`);
    await sim.apply(inZone('b'));
    expect([backends(blue), call(blue, VIP, 80, 5000)]).toEqual([[B], `${A}:8080`]);
  });
});

test('a UDP flow stays while its backend serves, or while no other does', async () => {
  const { sim, blue, call } = await scene();
  const places: string[] = [];
  for (const endpoints of [[A], [{ address: A, conditions: ENDING }, B], [], [B]]) {
    await sim.apply(...web('blue/web', endpoints));
    places.push(call(blue, VIP, 80, 5000));
  }
  expect(places).toEqual([A, A, A, B].map((address) => `${address}:8080`));
});

test.each(['service-proxy-name', 'headless'])('the label %s hides an object', async (name) => {
  const { sim, blue, call } = await scene();
  const [object, slice]: any[] = web('blue/web', [A], { spec: { externalIPs: ['203.0.113.1'] } });
  const labelled = ({ metadata, ...rest }) => ({
    ...rest,
    metadata: {
      ...metadata,
      labels: { ...metadata.labels, [`service.kubernetes.io/${name}`]: '' },
    },
  });
  const outcomes = () => [call(blue), call(blue, '203.0.113.1')];
  await sim.apply(labelled(object), slice);
  expect(outcomes()).toEqual(['no-backend', '203.0.113.1:80']);
  await sim.apply(object, labelled(slice));
  expect(outcomes()).toEqual(['no-backend', 'no-backend']);
  await sim.apply(slice);
  expect(outcomes()).toEqual([`${A}:8080`, `${A}:8080`]);
});

test('a client is told that there are no endpoints, but not that none is local', async () => {
  const { sim, blue, isRefused } = await scene();
  const spec = { internalTrafficPolicy: 'Local' };
  await sim.apply(...web('blue/web', [{ address: A, nodeName: 'n2' }], { spec }));
  expect(isRefused(blue)).toBe(false);
  await sim.apply(...web('blue/web', [], { spec }));
  expect(isRefused(blue)).toBe(true);
});

describe('a Service is seen', () => {
  test('in the instance of its namespace, as that changes', async () => {
    const { sim, blue, red, backends } = await scene();
    await sim.apply(tenant('blue', { namespaces: ['blue', 'shop'] }), ...web('shop/web', [A]));
    const views = () => [backends(blue), backends(red)];
    expect(views()).toEqual([[A], REFUSED]);
    await sim.apply(tenant('red', { namespaces: ['red', 'shop'] }));
    expect(views(), 'while it is contested').toEqual([[A], REFUSED]);
    await sim.apply(tenant('blue'));
    expect(views()).toEqual([REFUSED, [A]]);
    await sim.remove('Service', 'shop/web');
    expect(views()).toEqual([REFUSED, REFUSED]);
  });

  test.each([
    ['kube-system/kube-dns', {}, [A]],
    ['kube-system/coredns', { 'k8s-app': 'kube-dns' }, [A]],
    ['kube-system/metrics', {}, REFUSED],
    ['red/kube-dns', { 'k8s-app': 'kube-dns' }, REFUSED],
    ['red/kubernetes', {}, REFUSED],
  ])('everywhere only if it is the cluster DNS: %s', async (key, labels, expected) => {
    const { sim, blue, backends } = await scene();
    const [object, slice]: any[] = web(key, [A]);
    await sim.apply({ ...object, metadata: { ...object.metadata, labels } }, slice);
    expect(backends(blue)).toEqual(expected);
    await sim.apply(tenant('blue', { clusterServices: ['APIServer'] }));
    expect(backends(blue)).toEqual(REFUSED);
  });

  test('at the API server, whoever has namespace default and whatever they add', async () => {
    const { sim, blue, backends } = await scene();
    const [, slice]: any[] = web('default/kubernetes', [A]);
    await sim.apply(
      tenant('blue', { egress: 'None' }),
      tenant('red', { namespaces: ['red', 'default'], egress: 'None' }),
      ...web('default/kubernetes', ['192.0.2.2']),
      { ...slice, metadata: { ...slice.metadata, name: 'forged' } },
    );
    expect(backends(blue)).toEqual(['192.0.2.2']);
    await sim.apply(...web('default/kubernetes', [B]));
    expect(backends(blue), 'when it runs in a pod').toEqual([B]);
  });

  test('where it is shared, and instances that share with each other still end', async () => {
    const { sim, blue, red, backends } = await scene();
    await sim.apply(share('blue/web', 'red', 'green'));
    expect(sim.verdicts.get('share')!.cluster!.reason).toBe('UnknownService');
    await sim.apply(...web('blue/web', [A]), ...web('red/web', [B], {}, '10.96.0.21'));
    expect(sim.verdicts.get('share')!.cluster!.reason).toBe('UnknownInstance');
    await sim.apply({ ...share('red/web', 'blue'), metadata: { name: 'back' } });
    await sim.deletePod(blue);
    expect(backends(red)).toEqual([A]);
    await sim.deletePod(red);
    expect([...sim.router.instances.names()]).toEqual(['_host', '_outside']);
  });

  test('no longer where it was shared, even if its next hop cannot be rewritten', async () => {
    const { sim, red, backends } = await scene();
    await sim.apply(...web('blue/web', [A]), share('blue/web', 'red'));
    expect(backends(red)).toEqual([A]);
    vi.spyOn(sim.router.stack.nextHops, 'update').mockThrow(new Error('table memory is full'));
    await sim.remove('SharedService', 'share');
    expect(backends(red)).toEqual(REFUSED);
  });
});

describe('an external address', () => {
  const external = (...externalIPs: string[]) => ({ spec: { externalIPs } });

  test('takes only its ports, and only in its own instance', async () => {
    const { sim, blue, red, call } = await scene();
    const other = { ...external('203.0.113.1'), ports: [{ protocol: 'UDP', port: 81 }] };
    await sim.apply(
      ...web('blue/web', [A], external('203.0.113.1')),
      ...web('blue/other', [B], other, '10.96.0.21'),
      share('blue/web', 'red'),
    );
    const ports = (pod) => [80, 81, 82].map((port) => call(pod, '203.0.113.1', port));
    expect(ports(blue)).toEqual([`${A}:8080`, `${B}:81`, '203.0.113.1:82']);
    expect(ports(red)).toEqual([80, 81, 82].map((port) => `203.0.113.1:${port}`));
    await sim.apply(staticRoute('r', 'blue', '203.0.113.0/24', { discard: true }));
    expect(ports(blue)[2]).toBe('discard-route');
    await sim.remove('StaticRoute', 'r');
    await sim.apply(tenant('blue', { egress: 'None' }));
    expect(ports(blue)).toEqual([`${A}:8080`, `${B}:81`, 'reject-route']);
  });

  test("cannot be a pod's, a Service's, the gateway's or loopback", async () => {
    const { sim, blue, call } = await scene();
    const peer = await sim.addPod('blue/peer');
    await sim.apply(...web('kube-system/kube-dns', [B], {}, '10.96.0.10'));
    const taken = [
      peer.address,
      peer.tenant,
      '10.96.0.10',
      '10.96.0.99',
      '169.254.1.1',
      '127.0.0.1',
    ];
    const before = taken.map((address) => call(blue, address));
    await sim.apply(...web('blue/web', [A], external(...taken, '203.0.113.1')));
    expect(call(blue, '203.0.113.1')).toBe(`${A}:8080`);
    expect(taken.map((address) => call(blue, address))).toEqual(before);
  });

  test('of a load balancer serves only its source ranges, and ignores the rest', async () => {
    const { sim, blue, call, isRefused } = await scene();
    const [balanced, plain] = ['203.0.113.1', '203.0.113.2'];
    const allow = (loadBalancerSourceRanges: string[], endpoints = [A]) => {
      const spec = { type: 'LoadBalancer', externalIPs: [plain], loadBalancerSourceRanges };
      const status = { loadBalancer: { ingress: [{ ip: balanced }] } };
      return sim.apply(...web('blue/web', endpoints, { spec, status }));
    };
    const served = `${A}:8080`;
    await allow(['192.0.2.0/24']);
    expect([balanced, plain, VIP].map((to) => call(blue, to))).toEqual([
      'source-range',
      served,
      served,
    ]);
    expect(isRefused(blue, balanced)).toBe(false);
    await allow(['192.0.2.0/24'], []);
    expect(isRefused(blue, balanced)).toBe(true);
    for (const ranges of [
      ['192.0.2.0/24', ` ${blue.address}/32 `],
      ['2001:db8::/32'],
      ['0.0.0.0/0'],
    ]) {
      await allow(ranges);
      expect(call(blue, balanced), String(ranges)).toBe(served);
    }
  });

  test('shares its affinity with the cluster IP', async () => {
    const { sim, blue, call } = await scene();
    const externalIPs = Array.from({ length: 20 }, (_, i) => `203.0.113.${i + 1}`);
    const spec = { externalIPs, sessionAffinity: 'ClientIP' };
    await sim.apply(...web('blue/web', [A, B, C], { spec }));
    const first = call(blue);
    expect(new Set(externalIPs.map((to) => call(blue, to)))).toEqual(new Set([first]));
  });

  test('of a proxying load balancer is left alone', async () => {
    const { sim, blue, call } = await scene();
    const ingress = [{ ip: '203.0.113.1' }, { ip: '203.0.113.2', ipMode: 'Proxy' }];
    const more = { spec: { type: 'LoadBalancer' }, status: { loadBalancer: { ingress } } };
    await sim.apply(...web('blue/web', [A], more));
    expect(ingress.map(({ ip }) => call(blue, ip))).toEqual([`${A}:8080`, '203.0.113.2:80']);
  });
});

test('among 2,000 Services, a change of endpoints or a new pod touches only its own', async () => {
  const { sim, blue, backends } = await scene();
  const many = Array.from({ length: 2000 }, (_, i) =>
    web(`blue/s${i}`, [A], {}, `10.96.${1 + (i >> 8)}.${i & 255}`),
  );
  await sim.apply(...many.flat(), ...web('blue/web', [A]));
  const spies = [ServicesController, NodeTableController].map(({ prototype }) =>
    vi.spyOn(prototype, 'reconcile'),
  );
  await sim.apply(...web('blue/web', [B]));
  await sim.addPod('blue/new');
  expect(backends(blue)).toEqual([B]);
  expect(spies.map(({ mock }) => [...new Set(mock.calls.flat())])).toEqual([
    [VIP],
    ['blue/web', 'rules'],
  ]);
  for (const spy of spies) spy.mockRestore();
});
