import type { ReaderAccess } from '../../forwarding/forwarder.js';

export const enum Progress {
  /** Steps of the script that the writer has begun, and finished. */
  Begun,
  Finished,
  Readers,
  /** Batches of lookups during which the writer changed something. */
  Overlaps,
  Stop,
  Size,
}

/** An answer is the MTU of the outgoing interface, which is unique to it, or 0 for none. */
export interface ReaderSetup {
  access: ReaderAccess;
  table: number;
  probes: number[][];
  /** For each step, then each probe. */
  expected: Int32Array;
  /** The step that deletes the interface with each MTU. */
  deletedAt: Record<number, number>;
  progress: Int32Array;
}
