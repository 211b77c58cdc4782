import { expect, onTestFinished, test, vi } from 'vitest';
import { NetworkPolicy } from '../../resources/kinds/network-policy.js';
import { membershipOf } from '../../resources/membership.js';
import { recordingLog } from '../../testing/log.js';
import { ApiClient } from './api-client.js';
import { KubernetesSource } from './kubernetes-source.js';
import { Reflector } from './reflector.js';
import { type Exchange, faultyServer } from './testing/faulty-server.js';

const object = (name, metadata = {}, spec?) => ({
  metadata: { name, uid: name, resourceVersion: '1', ...metadata },
  spec,
});
const red = object(
  'red',
  { generation: 1 },
  { namespaceSelector: { matchLabels: { tenant: 'red' } } },
);
const web = { namespace: 'shop', name: 'web', uid: 'web' };

/** A source whose first watches say nothing. Later ones catch up, if `recovers`. */
async function withStalledWatches(recovers: boolean) {
  const objects: Record<string, any[]> = {
    routinginstances: [red],
    namespaces: [object('shop')],
    pods: [object('web', { namespace: 'shop' })],
  };
  const watches = new Map<string, Exchange>();
  const requests: string[] = [];
  let version = '1';
  const kubeconfig = await faultyServer((exchange) => {
    const [last, parent] = exchange.url.pathname.split('/').reverse();
    requests.push(`${parent in objects ? 'get' : exchange.summary} ${last}`);
    if (parent in objects) {
      const [found] = objects[parent];
      return exchange.answer({
        ...found,
        metadata: { ...found.metadata, resourceVersion: version },
      });
    }
    if (exchange.summary === 'list') return exchange.list(objects[last] ?? [], version);
    if (recovers && watches.has(last))
      for (const item of objects[last]) exchange.event('MODIFIED', item);
    watches.set(last, exchange);
  });
  const source = new KubernetesSource(new ApiClient(kubeconfig), recordingLog(), () => {});
  onTestFinished(() => source.stop());
  await source.start();
  const count = (verb: string) => requests.filter((each) => each.startsWith(verb)).length;
  await expect.poll(() => count('watch')).toBe(count('list'));
  requests.length = 0;
  version = '2';
  return { source, objects, watches, requests };
}

const MISSED = Object.entries({
  'a new instance': {
    routinginstances: [red, object('blue', { generation: 1 }, { namespaces: ['shop'] })],
  },
  'an edited instance': {
    routinginstances: [object('red', { generation: 2 }, { namespaces: ['shop'] })],
  },
  'a relabelled namespace': { namespaces: [object('shop', { labels: { tenant: 'red' } })] },
});

test.each(MISSED)('confirmPod fetches %s that a stalled watch missed', async (_, change) => {
  const { source, objects } = await withStalledWatches(true);
  Object.assign(objects, change);
  expect(membershipOf(source.store, 'shop').type).toBe('default');
  await source.confirmPod(web, 30_000);
  expect(membershipOf(source.store, 'shop').type).toBe('instance');
});

test('confirmPod fetches a NetworkPolicy that a stalled watch missed', async () => {
  const { source, objects } = await withStalledWatches(true);
  objects.networkpolicies = [object('deny', { namespace: 'shop', generation: 1 }, {})];
  await source.confirmPod(web, 30_000);
  expect(source.store.count(NetworkPolicy)).toBe(1);
});

/** Resolves when an ADD has waited for over a second. The watch is then never found stalled. */
async function whenBehind(): Promise<void> {
  const { hurry } = Reflector.prototype as { hurry: (this: Reflector, since: number) => void };
  const spy = vi.spyOn(Reflector.prototype, 'hurry').mockImplementation(function (this: Reflector) {
    hurry.call(this, performance.now());
  });
  onTestFinished(() => spy.mockRestore());
  await expect.poll(() => spy.mock.calls.length).toBeGreaterThan(0);
}

const ONE_LOOK = ['get shop', 'get web', 'list networkpolicies', 'list routinginstances'];
const deny = (generation: number) =>
  object('deny', { namespace: 'shop', generation, resourceVersion: `${generation + 1}` }, {});

test('confirmPod waits for a slow watch, and asks the server nothing more', async () => {
  const { source, objects, watches, requests } = await withStalledWatches(false);
  objects.networkpolicies = [deny(1)];
  const confirming = source.confirmPod(web, 30_000);
  await whenBehind();
  watches.get('networkpolicies')!.event('ADDED', deny(1));
  await confirming;
  expect(requests.sort()).toEqual(ONE_LOOK);
});

test('confirmPod replaces a stalled watch from its position, with no further list', async () => {
  const { source, objects, requests } = await withStalledWatches(true);
  objects.networkpolicies = [deny(1)];
  await source.confirmPod(web, 30_000);
  expect(requests.filter((each) => !each.startsWith('watch')).sort()).toEqual(ONE_LOOK);
  expect(requests).toContain('watch from 1 networkpolicies');
});

test('confirmPod asks again when the watch has gone past the answer', async () => {
  const { source, objects, watches } = await withStalledWatches(false);
  objects.networkpolicies = [deny(1)];
  const confirming = source.confirmPod(web, 30_000);
  await whenBehind();
  objects.networkpolicies = [deny(2)];
  watches.get('networkpolicies')!.event('ADDED', deny(2));
  expect((await confirming).metadata.uid).toBe('web');
});

test('confirmPod fails rather than trust a cache that stays behind', async () => {
  const { source, objects } = await withStalledWatches(false);
  objects.pods = [object('web', { namespace: 'shop', uid: 'newer' })];
  await expect(source.confirmPod({ ...web, uid: 'newer' }, 3000)).rejects.toThrow(
    'cache is behind',
  );
});

test('confirmPod does not take another pod of the same name', async () => {
  const { source } = await withStalledWatches(false);
  expect((await source.confirmPod(web, 30_000)).metadata.uid).toBe('web');
  await expect(source.confirmPod({ ...web, uid: 'older' }, 3000)).rejects.toThrow(
    'has UID web, not older',
  );
});
