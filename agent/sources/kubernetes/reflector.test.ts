import { expect, onTestFinished, test } from 'vitest';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { membershipOf } from '../../resources/membership.js';
import { ResourceStore } from '../../resources/store.js';
import { recordingLog } from '../../testing/log.js';
import { ApiClient } from './api-client.js';
import { Reflector } from './reflector.js';
import { StoreMirror } from './store-mirror.js';
import { faultyServer, type Exchange, type Protocol } from './testing/faulty-server.js';

const instance = (name, resourceVersion = '1', spec = {}, uid = name) => ({
  metadata: { name, uid, resourceVersion },
  spec,
});

/** A reflector that has listed `a` at version 1, and has opened its watch. */
async function watching(silenceMs?: number, protocol?: Protocol) {
  const requests: Exchange[] = [];
  const client = new ApiClient(
    await faultyServer((exchange) => requests.push(exchange), protocol),
    500,
  );
  const [store, log] = [new ResourceStore(), recordingLog()];
  const reflector = new Reflector(
    client,
    { kind: RoutingInstance },
    new StoreMirror(RoutingInstance, store, log),
    log,
    silenceMs,
  );
  const running = reflector.run();
  onTestFinished(() => (reflector.stop(), running));
  const expectRequest = async (summary) => {
    await expect.poll(() => requests.length).toBeGreaterThan(0);
    expect(requests[0].summary).toBe(summary);
    return requests.shift()!;
  };
  (await expectRequest('list')).list([instance('a')], '1');
  await reflector.synced;
  store.synced = true;
  const changes: string[] = [];
  store.onChange(RoutingInstance, (key, current) => changes.push(`${current ? '+' : '-'}${key}`));
  return {
    reflector,
    store,
    log,
    changes,
    expectRequest,
    watch: await expectRequest('watch from 1'),
  };
}

test.each([
  ['410 as a status', (watch) => watch.answer({ message: 'too old' }, 410), 'list from 1'],
  [
    '410 as an event',
    (watch) => watch.event('ERROR', { code: 410, message: 'too old' }),
    'list from 1',
  ],
  [
    'a restored etcd',
    (watch) =>
      watch.event('ERROR', {
        code: 504,
        message: 'Timeout: Too large resource version: 9, current: 2',
      }),
    'list',
  ],
])('%s brings a relist, which deletes before it adds', async (_, fault, relist) => {
  const { watch, changes, expectRequest } = await watching();
  fault(watch);
  (await expectRequest(relist)).list([instance('b')], '5');
  await expectRequest('watch from 5');
  expect(changes).toEqual(['-a', '+b']);
});

test('a relist takes nothing older than it has seen, and then the latest if that is refused', async () => {
  const { watch, expectRequest } = await watching();
  watch.event('ADDED', instance('b', '7'));
  watch.event('ERROR', { code: 410, message: 'too old' });
  const relist = await expectRequest('list from 7');
  expect(relist.url.searchParams.get('resourceVersionMatch')).toBe('NotOlderThan');
  relist.response.setHeader('retry-after', '1');
  relist.answer({ message: 'Timeout: Too large resource version: 7, current: 2' }, 504);
  await expectRequest('list');
});

test.each([
  ['429', (page) => page.refuse(429, '1'), 1000],
  ['503', (page) => page.answer({}, 503), 0],
  ['a broken connection', (page) => page.response.destroy(), 0],
])('a page that fails with %s is asked for again, and no sooner than told', async (...row) => {
  const [, fault, leastMs] = row;
  const { watch, changes, expectRequest } = await watching();
  watch.answer({}, 410);
  (await expectRequest('list from 1')).list([instance('b')], '5', 'page2');
  const page = await expectRequest('list from page2');
  const refusedAt = performance.now();
  fault(page);
  (await expectRequest('list from page2')).list([instance('c')], '5');
  expect(performance.now() - refusedAt).toBeGreaterThan(leastMs * 0.9);
  await expectRequest('watch from 5');
  expect(changes).toEqual(['-a', '+b', '+c']);
});

test.each([
  ['a header', (watch) => watch.refuse(429, '2')],
  [
    'an event',
    (watch) => watch.event('ERROR', { code: 429, message: '', details: { retryAfterSeconds: 2 } }),
  ],
])('a watch waits as long as %s tells it to, even for an ADD', async (_, fault) => {
  const { reflector, watch, log, expectRequest } = await watching();
  const refusedAt = performance.now();
  fault(watch);
  await expect.poll(() => log.lines).toHaveLength(1);
  reflector.hurry(0);
  await expectRequest('watch from 1');
  expect(performance.now() - refusedAt).toBeGreaterThan(1900);
});

test('a relist that expires on a later page changes nothing, and starts over', async () => {
  const { watch, changes, expectRequest } = await watching();
  watch.answer({}, 410);
  (await expectRequest('list from 1')).list([instance('b')], '5', 'page2');
  (await expectRequest('list from page2')).answer({}, 410);
  (await expectRequest('list')).list([instance('c')], '6', 'page2');
  const last = await expectRequest('list from page2');
  expect(changes).toEqual([]);
  last.list([instance('a', '6')], '6');
  await expectRequest('watch from 6');
  expect(changes).toEqual(['+c']);
});

test.each([
  ['before its headers', () => {}],
  ['after them', (watch) => watch.response.flushHeaders()],
])('a watch that goes silent %s is replaced', async (_, fault) => {
  const { watch, log, expectRequest } = await watching(500);
  fault(watch);
  await expectRequest('watch from 1');
  expect(log.lines[0]).toContain('silent for 500 ms');
});

test('without pings a watch is short, and its end is no failure', async () => {
  const { watch, log, expectRequest } = await watching();
  expect(Number(watch.url.searchParams.get('timeoutSeconds'))).toBeLessThanOrEqual(30);
  watch.response.end();
  await expectRequest('watch from 1');
  expect(log.lines).toEqual([]);
});

test('a quiet watch moves off a connection that the server is closing, with no warning', async () => {
  const { watch, log, expectRequest } = await watching(undefined, 'h2');
  watch.open();
  watch.session.close();
  expect((await expectRequest('watch from 1')).session.closed).toBe(false);
  expect(log.lines).toEqual([]);
});

test('a watch resumes from its last whole event or bookmark', async () => {
  const { watch, changes, expectRequest } = await watching();
  watch.event('ADDED', instance('b', '2'));
  watch.event('DELETED', instance('a', '3'));
  watch.event('BOOKMARK', { metadata: { resourceVersion: '9' } });
  watch.response.end('{"type": "ADDED", "obj');
  await expectRequest('watch from 9');
  expect(changes).toEqual(['+b', '-a']);
});

test('an outage keeps the store, and is logged once', async () => {
  const { watch, log, changes, expectRequest } = await watching();
  watch.answer({ message: 'down' }, 503);
  (await expectRequest('watch from 1')).answer({ message: 'down' }, 503);
  (await expectRequest('watch from 1')).event('ADDED', instance('b', '2'));
  await expect.poll(() => changes).toEqual(['+b']);
  expect(log.lines).toEqual([
    expect.stringContaining('503 down'),
    'watching routinginstances again',
  ]);
});

test('the end of an outage is logged though the kind stays quiet', async () => {
  const { watch, log, expectRequest } = await watching();
  watch.answer({ message: 'down' }, 503);
  (await expectRequest('watch from 1')).response.flushHeaders();
  await expect
    .poll(() => log.lines)
    .toEqual([expect.stringContaining('503 down'), 'watching routinginstances again']);
});

test('a refused version keeps the last good one, but not one of an earlier object', async () => {
  const { watch, store } = await watching();
  const shop = () => membershipOf(store, 'shop').type;
  const spec = { namespaces: ['shop'] };
  watch.event('MODIFIED', instance('a', '2', spec));
  watch.event('MODIFIED', instance('a', '3', { ...spec, newerField: 1 }));
  await expect.poll(() => store.refusals(RoutingInstance).length).toBe(1);
  expect(shop()).toBe('instance');
  watch.event('MODIFIED', instance('a', '4', { ...spec, newerField: 1 }, 'recreated'));
  await expect.poll(shop).toBe('undecided');
  watch.event('DELETED', instance('a', '5'));
  await expect.poll(shop).toBe('default');
});
