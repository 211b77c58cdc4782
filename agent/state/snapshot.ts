// The resources that the stack was last configured from. The file is lines of JSON: a header, and
// then batches of changes. A batch counts once its line is whole, so a kill cannot leave half of one.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { ignoring } from '../../stack/linux/errno.js';
import type { Kind } from '../resources/kind.js';
import { DeclaredRanges } from '../resources/kinds/declared-ranges.js';
import { KINDS } from '../resources/registry.js';
import { type Refusal, ResourceStore } from '../resources/store.js';
import { checkFormat } from './state-file.js';

const FORMAT = 1;

/** A reader skips the kinds that it does not know. */
export const SAVED_KINDS: readonly Kind[] = [...KINDS, DeclaredRanges];

/** Whose view a snapshot is. It is of no use to an agent with another. */
export interface Viewpoint {
  readonly node: string;
  readonly source: 'folder' | 'cluster';
}

/** One kind's changes. A deleted object is null, and `refusals` replaces all the earlier ones. */
export interface Changes {
  readonly objects: [key: string, object: unknown][];
  readonly refusals?: Refusal[];
}

/** By the name of the kind. */
export type Batch = Record<string, Changes>;

const refusals = z.array(
  z.object({ key: z.string().optional(), message: z.string(), document: z.unknown().optional() }),
);

export function snapshotPath(stateDir: string): string {
  return join(stateDir, 'resources.jsonl');
}

export function headerLine({ node, source }: Viewpoint): string {
  return `${JSON.stringify({ format: FORMAT, node, source })}\n`;
}

/** A store that has synced, or undefined if there is no snapshot. Throws if it cannot be trusted. */
export function loadSnapshot(stateDir: string, viewpoint: Viewpoint): ResourceStore | undefined {
  const path = snapshotPath(stateDir);
  try {
    const text = ignoring(['ENOENT'], () => readFileSync(path, 'utf8'));
    return text === undefined ? undefined : decode(text, viewpoint);
  } catch (error) {
    throw new Error(`cannot read ${path}: ${(error as Error).message}`, { cause: error });
  }
}

function decode(text: string, viewpoint: Viewpoint): ResourceStore {
  const [header = '', ...lines] = text.split('\n').slice(0, -1);
  const { format, node, source } = (JSON.parse(header) ?? {}) as Record<string, unknown>;
  checkFormat(format, FORMAT);
  if (node !== viewpoint.node || source !== viewpoint.source) {
    throw new Error(`it is what node ${String(node)} read from a ${String(source)}`);
  }
  // The first batch is written with the header. Without it, every object would seem deleted.
  if (lines.length === 0) throw new Error('it is cut short');

  const batches = lines.map((line) => JSON.parse(line) as Batch);
  const store = new ResourceStore();
  for (const kind of SAVED_KINDS) {
    const history = batches.flatMap((batch) => batch[kind.name] ?? []);
    restore(store, kind, history);
  }
  store.synced = true;
  return store;
}

function restore(store: ResourceStore, kind: Kind, history: readonly Changes[]): void {
  for (const [key, object] of new Map(history.flatMap(({ objects }) => objects))) {
    if (object === null) continue;
    const { data } = kind.schema.safeParse(object);
    // Leaving it out could leave a pod without its policy.
    if (!data) throw new Error(`${kind.name} ${key} is not valid`);
    store.set(kind, data);
  }
  const latest = history.findLast((changes) => changes.refusals)?.refusals ?? [];
  refusals.parse(latest).forEach((refusal, i) => store.setRefusal(kind, String(i), refusal));
}
