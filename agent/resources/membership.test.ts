import { expect, test } from 'vitest';
import { Namespace } from './kinds/namespace.js';
import { RoutingInstance } from './kinds/routing-instance.js';
import { membershipOf } from './membership.js';
import { ResourceStore } from './store.js';
import { doc, kindOf, parsed } from './testing/documents.js';

const blue = doc('RoutingInstance', 'blue', { namespaces: ['shop'] });
const red = doc('RoutingInstance', 'red', {
  namespaceSelector: { matchLabels: { tenant: 'red' } },
});
const labelledRed = (name) => doc('Namespace', name, undefined, { labels: { tenant: 'red' } });

function storeOf(...documents) {
  const store = new ResourceStore();
  for (const document of documents) store.set(kindOf(document), parsed(document));
  store.synced = true;
  return store;
}

function outcomes(store, ...namespaces) {
  return namespaces
    .map((name) => membershipOf(store, name))
    .map((found) => (found.type === 'instance' ? found.instance.metadata.name : found.type));
}

test('a namespace is claimed by name or label, or else is in default', () => {
  expect(outcomes(storeOf(blue, red, labelledRed('bank')), 'shop', 'bank', 'other')).toEqual([
    'blue',
    'red',
    'default',
  ]);
});

test('two claims are a contest that names both', () => {
  expect(membershipOf(storeOf(red, blue, labelledRed('shop')), 'shop')).toMatchObject({
    type: 'contested',
    message: 'namespace shop is claimed by routing instances blue and red',
  });
});

test('nothing is decided before the store has synced', () => {
  expect(outcomes(new ResourceStore(), 'shop')).toEqual(['undecided']);
});

test.each([
  [
    'a clear scope holds only those it names',
    'green',
    { namespaces: ['lab'], subnets: ['x'] },
    ['blue', 'undecided', 'default'],
  ],
  [
    'a misspelt field holds every unclaimed namespace',
    'green',
    { namespace: ['lab'] },
    ['blue', 'undecided', 'undecided'],
  ],
  [
    'no name holds every unclaimed namespace',
    undefined,
    undefined,
    ['blue', 'undecided', 'undecided'],
  ],
  [
    'a last good version holds the newly named',
    'blue',
    { namespaces: ['shop', 'lab'], egress: 'x' },
    ['blue', 'undecided', 'default'],
  ],
  [
    'a last good version and no scope holds none',
    'blue',
    { namespace: ['lab'] },
    ['blue', 'default', 'default'],
  ],
])('a refused instance with %s', (_, key, spec, expected) => {
  const store = storeOf(blue);
  store.setRefusal(RoutingInstance, 'id', { key, message: 'bad', document: spec && { spec } });
  expect(outcomes(store, 'shop', 'lab', 'other')).toEqual(expected);
});

test.each([
  { spec: { namespaces: ['bank'] }, namespaceSelector: { matchLabels: { a: 'b' } } },
  { spec: { subnets: [{ namespaces: ['lab'] }] } },
])('a misindented instance holds every unclaimed namespace', (document) => {
  const store = storeOf();
  store.setRefusal(RoutingInstance, 'id', { key: 'green', message: 'bad', document });
  expect(outcomes(store, 'lab')).toEqual(['undecided']);
});

test('a refused Namespace is undecided while its labels could matter', () => {
  const store = storeOf(red);
  store.setRefusal(Namespace, 'id', { key: 'bank', message: 'bad' });
  expect(outcomes(store, 'bank', 'other')).toEqual(['undecided', 'default']);
});
