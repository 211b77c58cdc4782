import type { ReaderAccess } from '../../forwarding/forwarder.js';

export interface ReaderSetup {
  access: ReaderAccess;
  probes: Int32Array[];
  /** The number of the best match after each step, for each probe. 0 stands for the stack's own. */
  expected: Int32Array;
  /** The highest number among the stack's own entries. */
  permanent: number;
  progress: Int32Array;
}
