import { expect, onTestFinished, test } from 'vitest';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { membershipOf } from '../../resources/membership.js';
import { ResourceStore } from '../../resources/store.js';
import { recordingLog } from '../../testing/log.js';
import { ApiClient } from './api-client.js';
import { Reflector, WATCH_SILENCE_MS } from './reflector.js';
import { StoreMirror } from './store-mirror.js';
import { faultyServer, type Exchange } from './testing/faulty-server.js';

const instance = (name, resourceVersion = '1', spec = {}, uid = name) => ({
  metadata: { name, uid, resourceVersion },
  spec,
});

/** A reflector that has listed `a` at version 1, and has opened its watch. */
async function watching(silenceMs?: number) {
  const requests: Exchange[] = [];
  const client = new ApiClient(await faultyServer((exchange) => requests.push(exchange)));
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
  return { store, log, changes, expectRequest, watch: await expectRequest('watch from 1') };
}

test.each([
  ['410 as a status', (watch) => watch.answer({ message: 'too old' }, 410)],
  ['410 as an event', (watch) => watch.event('ERROR', { code: 410, message: 'too old' })],
  [
    'a restored etcd',
    (watch) =>
      watch.event('ERROR', {
        code: 504,
        message: 'Timeout: Too large resource version: 9, current: 2',
      }),
  ],
])('%s brings a relist, which deletes before it adds', async (_, fault) => {
  const { watch, changes, expectRequest } = await watching();
  fault(watch);
  (await expectRequest('list')).list([instance('b')], '5');
  await expectRequest('watch from 5');
  expect(changes).toEqual(['-a', '+b']);
});

test('a relist that fails on a later page changes nothing, and starts over', async () => {
  const { watch, changes, expectRequest } = await watching();
  watch.answer({}, 410);
  (await expectRequest('list')).list([instance('b')], '5', 'page2');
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

test('a quiet watch is ended by the server before it could be taken for dead', async () => {
  const { watch, log, expectRequest } = await watching();
  expect(Number(watch.url.searchParams.get('timeoutSeconds')) * 1000).toBeLessThan(
    WATCH_SILENCE_MS,
  );
  watch.response.end();
  await expectRequest('watch from 1');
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
