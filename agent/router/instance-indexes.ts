import { join } from 'node:path';
import { z } from 'zod';
import { Limit } from '../../stack/memory/layout.js';
import { StateFormat } from '../state/state-file.js';

const index = z
  .int()
  .min(0)
  .max(Limit.Instances - 1);
const FORMAT = new StateFormat(1, z.object({ last: index, indexes: z.record(z.string(), index) }));

/**
 * The stack's index for each instance in use. Sessions are keyed by it and outlive the process, so
 * it is the same after a restart, and a freed one comes round again only after all the others.
 */
export class InstanceIndexes {
  private readonly path: string;
  private indexes: ReadonlyMap<string, number>;
  private last: number;

  constructor(stateDir: string) {
    this.path = join(stateDir, 'instances.json');
    const saved = FORMAT.read(this.path);
    this.indexes = new Map(Object.entries(saved?.indexes ?? {}));
    this.last = saved?.last ?? 0;
  }

  /** The index is on disk before it is returned. */
  assign(id: string): number {
    if (!this.indexes.has(id)) {
      this.last = this.nextFree();
      this.save(new Map(this.indexes).set(id, this.last));
    }
    return this.indexes.get(id)!;
  }

  free(isUnused: (id: string) => boolean): void {
    const kept = new Map([...this.indexes].filter(([id]) => !isUnused(id)));
    if (kept.size < this.indexes.size) this.save(kept);
  }

  private nextFree(): number {
    const taken = new Set(this.indexes.values());
    const count = Limit.Instances - 1;
    for (let step = 0; step < count; step++) {
      const candidate = ((this.last + step) % count) + 1;
      if (!taken.has(candidate)) return candidate;
    }
    throw new Error(`there is no room for more than ${count} routing instances`);
  }

  private save(indexes: ReadonlyMap<string, number>): void {
    FORMAT.write(this.path, { last: this.last, indexes: Object.fromEntries(indexes) });
    this.indexes = indexes;
  }
}
