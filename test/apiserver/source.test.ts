import { expect, onTestFinished, test, vi } from 'vitest';
import { attachment } from '../../agent/cluster/testing/claims-contract.js';
import { Namespace } from '../../agent/resources/kinds/namespace.js';
import { Node } from '../../agent/resources/kinds/node.js';
import { Pod } from '../../agent/resources/kinds/pod.js';
import { RoutingInstance } from '../../agent/resources/kinds/routing-instance.js';
import { membershipOf } from '../../agent/resources/membership.js';
import { doc, parsed } from '../../agent/resources/testing/documents.js';
import { ApiClient } from '../../agent/sources/kubernetes/api-client.js';
import { KubernetesSource } from '../../agent/sources/kubernetes/kubernetes-source.js';
import { relayTo } from '../../agent/sources/kubernetes/testing/relay.js';
import { UnavailableError } from '../../agent/sources/source.js';
import { recordingLog } from '../../agent/testing/log.js';
import { POD_SPEC, RealApi } from './testing/real-api.js';

const api = new RealApi();
const web = { namespace: 'shop', name: 'web' };

/** A source whose connections pass through a relay. */
async function relayed() {
  const [relay, log] = [await relayTo(api.server.kubeconfig), recordingLog()];
  const client = new ApiClient(relay.kubeconfig);
  const source = new KubernetesSource(client, log, () => {});
  onTestFinished(() => source.stop().then(() => client.close()));
  await source.start();
  return { relay, log, source, store: source.store };
}

/** How many lists of pods the server has served from its cache. */
async function cachedPodLists(): Promise<number> {
  const metrics = await api.server.kubectl(['get', '--raw=/metrics']);
  const lines = metrics.matchAll(/^apiserver_cache_list_total\{.*"\/?pods".*\} (\d+)$/gm);
  return [...lines].reduce((sum, [, count]) => sum + Number(count), 0);
}

test("a start takes one connection, and its lists come compressed from the server's cache", async () => {
  const annotations = { padding: 'x'.repeat(200_000) };
  for (let i = 0; i < 30; i++)
    await api.create(doc('Pod', `shop/p${i}`, POD_SPEC, { annotations }));
  const before = await cachedPodLists();
  const { relay, source, store } = await relayed();
  await source.confirmPod({ namespace: 'shop', name: 'p0' }, 30_000);
  expect(store.count(Pod)).toBe(30);
  expect(relay.connections).toBe(1);
  expect(relay.bytesToClient).toBeLessThan(1_000_000);
  expect(await cachedPodLists()).toBeGreaterThan(before);
});

test('a watch carries more than its flow-control window', async () => {
  const { store, log } = await api.node('n1');
  const annotations = { padding: 'x'.repeat(250_000) };
  for (let i = 0; i < 80; i++)
    await api.create(doc('Pod', `shop/p${i}`, POD_SPEC, { annotations }));
  await expect.poll(() => store.count(Pod)).toBe(80);
  expect(log.lines.filter((line) => line.includes('cannot watch pods'))).toEqual([]);
});

test('a connection that goes silent is found by a ping, and its watches catch up', async () => {
  const { relay, log, store } = await relayed();
  relay.goSilent();
  await api.create(doc('RoutingInstance', 'blue', {}));
  await expect.poll(() => store.count(RoutingInstance)).toBe(1);
  expect(log.lines.join('\n')).toContain('no answer to a ping');
});

test('a list of several pages arrives whole', async () => {
  for (let i = 0; i < 520; i++) await api.create(doc('Node', `n${i}`));
  expect((await api.node('n1')).store.count(Node)).toBe(520);
});

test('a change to a field that we do not keep goes unnoticed', async () => {
  await api.create(doc('Node', 'n1'));
  const { store } = await api.node('n1');
  const listener = vi.fn();
  store.onChange(Node, listener);
  await api.patch(Node, 'n1', { spec: { unschedulable: true } });
  await api.patch(Node, 'n1', { spec: { podCIDR: '10.244.1.0/24' } });
  await expect.poll(() => store.get(Node, 'n1')?.spec.podCIDRs).toEqual(['10.244.1.0/24']);
  expect(listener).toHaveBeenCalledOnce();
});

test('confirmPod waits for a pod, and then its instance and labels are known', async () => {
  const { source, store } = await api.node('n1');
  const confirming = source.confirmPod(web, 30_000);
  await api.create(
    doc('RoutingInstance', 'blue', { namespaceSelector: { matchLabels: { tenant: 'blue' } } }),
  );
  await api.patch(Namespace, 'shop', { metadata: { labels: { tenant: 'blue' } } });
  const { metadata } = await api.create(doc('Pod', 'shop/web', POD_SPEC));
  expect((await confirming)?.metadata.uid).toBe(metadata.uid);
  expect(membershipOf(store, 'shop').type).toBe('instance');
});

test('confirmPod takes neither an absent pod nor another of the same name', async () => {
  const { source } = await api.node('n1');
  await expect(source.confirmPod(web, 3000)).rejects.toThrow('the API server has no Pod shop/web');
  const old = await api.create(doc('Pod', 'shop/web', POD_SPEC));
  await api.delete(Pod, 'web', 'shop');
  await api.create(doc('Pod', 'shop/web', POD_SPEC));
  await expect(source.confirmPod({ ...web, uid: old.metadata.uid }, 3000)).rejects.toThrow(
    'the pod of that name has UID',
  );
});

test("confirmPod knows a static pod by the kubelet's UID", async () => {
  const annotations = { 'kubernetes.io/config.mirror': 'hash' };
  await api.create(doc('Pod', 'shop/web', { ...POD_SPEC, nodeName: 'n1' }, { annotations }));
  const { source } = await api.node('n1');
  expect(await source.confirmPod({ ...web, uid: 'hash' }, 30_000)).toBeDefined();
});

test('an outage changes nothing, and all catches up after it', async () => {
  await api.create(doc('Node', 'n1'));
  await api.create(doc('Pod', 'shop/web', POD_SPEC));
  await api.create(doc('RoutingInstance', 'red', {}));
  const blue = parsed(
    await api.create(doc('RoutingInstance', 'blue', { subnets: ['192.168.0.0/24'] })),
  );
  const { source, store, claims, reporter, log } = await api.node('n1');
  const changes: string[] = [];
  store.onChange(RoutingInstance, (key, current) => changes.push(`${current ? '+' : '-'}${key}`));

  await api.server.interrupt();
  reporter.report(RoutingInstance, blue, {});
  await expect(source.confirmPod(web, 3000)).rejects.toThrow(
    /cannot confirm pod shop\/web.*ECONNREFUSED/,
  );
  await expect(claims.claimAddresses(blue, attachment('web'), [])).rejects.toThrow(
    UnavailableError,
  );
  const startedMeanwhile = api.node('n2');
  expect(changes).toEqual([]);

  await api.server.start();
  await api.delete(RoutingInstance, 'red');
  await api.create(doc('RoutingInstance', 'green', {}));
  await source.confirmPod(web, 60_000);
  expect(changes).toEqual(['-red', '+green']);
  expect(await claims.claimAddresses(blue, attachment('web'), [])).toHaveLength(1);
  await expect
    .poll(async () => (await api.get(RoutingInstance, 'blue')).status?.conditions[1].status)
    .toBe('True');
  expect((await startedMeanwhile).store.get(RoutingInstance, 'blue')).toEqual(blue);
  expect(log.lines.join('\n')).toContain('cannot watch routinginstances');
});

test('a warning about a pod becomes an Event', async () => {
  const { metadata } = await api.create(doc('Pod', 'shop/web', POD_SPEC));
  const { reporter } = await api.node('n1');
  reporter.warn(Pod, 'shop/web', { reason: 'PolicyFailsClosed', message: 'why' });
  await expect
    .poll(async () => (await api.admin.request({ path: '/api/v1/namespaces/shop/events' })).items)
    .toContainEqual(
      expect.objectContaining({
        type: 'Warning',
        reason: 'PolicyFailsClosed',
        message: 'why',
        involvedObject: { apiVersion: 'v1', kind: 'Pod', ...web, uid: metadata.uid },
        source: { component: 'podrouter', host: 'n1' },
        firstTimestamp: expect.stringMatching(/^\d{4}-/),
      }),
    );
});
