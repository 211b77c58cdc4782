import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { StateFormat } from '../state/state-file.js';

const change = z.object({ before: z.string(), after: z.string() });
const schema = z.object({
  bootId: z.string(),
  /** By their path below /proc/sys/net. */
  sysctls: z.record(z.string(), change),
  joinedFirewalldZone: z.boolean(),
});
const FORMAT = new StateFormat(1, schema);

export type SysctlChanges = Record<string, z.output<typeof change>>;
type Mends = z.output<typeof schema>;

/** What we changed on the node and cannot recognise as ours by looking. Note it first, then do it. */
export class MendRecord {
  private readonly path: string;

  constructor(stateDir: string) {
    this.path = join(stateDir, 'node-mends.json');
  }

  /** No mend outlives a reboot, so neither does the record. */
  read(): Mends {
    const bootId = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    const saved = this.saved();
    return saved?.bootId === bootId ? saved : { bootId, sysctls: {}, joinedFirewalldZone: false };
  }

  update(changes: Partial<Mends>): void {
    FORMAT.write(this.path, { ...this.read(), ...changes }, { durable: false });
  }

  /** A power cut can damage the file, and has then undone all that it recorded. */
  private saved(): Mends | undefined {
    try {
      return FORMAT.read(this.path);
    } catch {
      return undefined;
    }
  }
}
