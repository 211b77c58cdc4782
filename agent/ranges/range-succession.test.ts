import { setImmediate as tick } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Prefix } from '../../stack/addresses.js';
import { scratchDirectory } from '../../stack/testing/scratch.js';
import { type Declaration, declare } from '../resources/kinds/declared-ranges.js';
import { ResourceStore } from '../resources/store.js';
import { doc, kindOf, parsed } from '../resources/testing/documents.js';
import { instance } from '../router/testing/simulation.js';
import { SnapshotWriter } from '../state/snapshot-writer.js';
import { loadSnapshot } from '../state/snapshot.js';
import { recordingLog } from '../testing/log.js';
import { RangeSuccession } from './range-succession.js';

const PODS = { clusterRanges: [Prefix.parse('10.244.0.0/16')] };
const BOTH = { ...PODS, serviceRanges: [Prefix.parse('10.96.0.0/16')] };
const OLD_CHART = { clusterRanges: ['10.244.0.0/16'], serviceRanges: ['10.96.0.0/12'] };

function storeOf(declaration: Declaration | undefined, podCIDR = '10.244.1.0/24') {
  const store = new ResourceStore();
  const documents = [doc('Node', 'n1', { podCIDR }), instance('blue', ['shop'], ['10.43.0.0/24'])];
  for (const document of documents) store.set(kindOf(document), parsed(document));
  if (declaration) declare(store, declaration);
  return store;
}

test('discovered ranges are saved, and the next agent forwards with them', async () => {
  const [dir, viewpoint] = [scratchDirectory(), { node: 'n1', source: 'cluster' } as const];
  const store = storeOf({ clusterRanges: [], serviceRanges: ['10.50.0.0/16'] });
  const writer = new SnapshotWriter(dir, viewpoint, store, recordingLog());
  await tick();
  const grown = { clusterRanges: [], serviceRanges: ['10.50.0.0/16', '10.60.0.0/16'] };
  declare(store, grown);
  writer.stop();
  const succession = new RangeSuccession({}, true);
  expect(succession.inherit(loadSnapshot(dir, viewpoint)!, true)).toBe(true);
  expect(succession.wanted()).toEqual(grown);
});

test.each([
  ['both flags', BOTH, true, true, true, {}],
  ['--cluster-cidr alone, by hand', PODS, false, true, true, { serviceRanges: [] }],
  ['no flags, in a pod that restarts', {}, true, false, true, OLD_CHART],
  ['no flags, in a pod that takes over', {}, true, true, false, OLD_CHART],
  ['no flags, by hand', {}, false, false, false, { clusterRanges: [], serviceRanges: [] }],
])('after release 0.1.0, with %s', (_, given, isInPod, hasPredecessor, forwards, wanted) => {
  const succession = new RangeSuccession(given, isInPod);
  expect(succession.inherit(storeOf(undefined), hasPredecessor)).toBe(forwards);
  expect(succession.wanted()).toEqual(wanted);
});

test("the old chart's pod range is not assumed for Nodes that lie outside it", () => {
  const succession = new RangeSuccession({}, true);
  expect(succession.inherit(storeOf(undefined, '10.42.0.0/24'), false)).toBe(false);
  expect(succession.wanted().clusterRanges).toEqual([]);
});

test('an agent that has lost its flags waits for the cluster, and assumes nothing', () => {
  const succession = new RangeSuccession({}, true);
  expect(succession.inherit(storeOf({}), false)).toBe(false);
  expect(succession.wanted()).toEqual({ clusterRanges: [], serviceRanges: [] });
});

test("an upgrade from release 0.1.0 stops if discovery would take a tenant's subnet", () => {
  const succession = new RangeSuccession({}, true);
  succession.inherit(storeOf(undefined), true);
  expect(() => succession.accept(storeOf({ serviceRanges: ['10.43.0.0/16'] }))).toThrow(
    'in routing instance blue, subnet 10.43.0.0/24 overlaps the service range 10.43.0.0/16',
  );
  succession.accept(storeOf({ serviceRanges: ['10.96.0.0/16'] }));
  expect(succession.wanted().serviceRanges).toEqual(['10.96.0.0/16']);
});
