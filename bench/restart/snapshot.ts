/** What the saved resources cost in the largest cluster that Kubernetes supports. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Pod } from '../../agent/resources/kinds/pod.js';
import { ResourceStore } from '../../agent/resources/store.js';
import { SnapshotWriter } from '../../agent/state/snapshot-writer.js';
import { loadSnapshot } from '../../agent/state/snapshot.js';
import type { Row, Settings, Study, Table } from '../model.js';
import { interleave, summarise } from '../sampling.js';

const PODS = 150_000;
const PODS_PER_NODE = 30;
/** How many of them this node's policies and Services concern. */
const CONCERNING = [1000, 10_000, PODS];
const CHANGES = 2000;
const VIEWPOINT = { node: 'node-0', source: 'cluster' } as const;

export const snapshot: Study = {
  name: 'snapshot',
  async run(settings) {
    const folder = mkdtempSync(join(tmpdir(), 'podrouter-bench-'));
    return measure(folder, settings).finally(() => rmSync(folder, { recursive: true }));
  },
};

async function measure(folder: string, { rounds }: Settings): Promise<Table[]> {
  const store = new ResourceStore();
  for (let i = 0; i < PODS; i++) store.set(Pod, podNumber(i, 0));
  const writer = new SnapshotWriter(folder, VIEWPOINT, store, console);
  let version = 0;

  const change = async (): Promise<number> => {
    const pods = Array.from({ length: CHANGES }, (_, i) => podNumber(i % CONCERNING[0], ++version));
    const start = performance.now();
    for (const pod of pods) await Promise.resolve(store.set(Pod, pod));
    return ((performance.now() - start) * 1000) / CHANGES;
  };
  const load = async (): Promise<number> => {
    const start = performance.now();
    loadSnapshot(folder, VIEWPOINT);
    return performance.now() - start;
  };

  const [changes, loads]: Row[][] = [[], []];
  const keys = [...store.objects(Pod).keys()];
  for (const count of CONCERNING) {
    for (const key of keys.slice(0, count)) store.get(Pod, key);
    const samples = await interleave([change, load], rounds, (subject) => subject());
    const label = `${count} of them concern the node`;
    changes.push({ label, ...summarise(samples[0]) });
    loads.push({ label, ...summarise(samples[1]) });
  }
  writer.stop();
  return [
    {
      title: `Storing and saving a change, ${PODS} pods`,
      unit: 'µs',
      compared: false,
      rows: changes,
    },
    {
      title: `Loading the saved resources, ${PODS} pods`,
      unit: 'ms',
      compared: false,
      rows: loads,
    },
  ];
}

function podNumber(i: number, version: number): Pod {
  const labels = { app: `app-${i >> 4}`, 'pod-template-hash': String(version) };
  return Pod.schema.parse({
    metadata: {
      namespace: `namespace-${i >> 7}`,
      name: `pod-${i}`,
      uid: crypto.randomUUID(),
      labels,
    },
    spec: { nodeName: `node-${Math.floor(i / PODS_PER_NODE)}` },
    status: { phase: 'Running', podIP: `10.${i >> 16}.${(i >> 8) & 255}.${i & 255}` },
  });
}
