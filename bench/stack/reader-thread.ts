// A forwarding thread, which times passes over a list of addresses when asked. Each has a thread of
// its own because that is how the product runs, and V8 compiles it differently otherwise.

import { GCProfiler } from 'node:v8';
import { parentPort, workerData } from 'node:worker_threads';
import { BATCH_SIZE, type ReaderAccess } from '../../stack/forwarding/forwarder.js';
import { enterEpoch, leaveEpoch } from '../../stack/memory/epochs.js';
import { createBatchLookup } from '../../stack/routes/batch-lookup.js';
import { nextHopOf } from '../../stack/routes/lookup.js';
import { MAX_KEY_WORDS } from '../../stack/routes/route-key.js';
import { Traffic } from './traffic.js';

export interface ReaderSetup {
  readonly access: ReaderAccess;
  readonly work: 'look up' | 'forward';
  readonly table: number;
  readonly addressWords: number;
  readonly probeLists: readonly Int32Array[];
}

export interface Order {
  readonly list: number;
  readonly passes: number;
}

export interface Timing {
  readonly nanosecondsEach: number;
  /** The sum of the next hops found, or the number of packets that were not sent. */
  readonly check: number;
  readonly collections: number;
}

const { access, work, table, addressWords, probeLists } = workerData as ReaderSetup;
const words = new Int32Array(access.tables);

function lookingUp(): (probes: Int32Array) => number {
  const { tables, keys, leaves, run } = createBatchLookup(words, BATCH_SIZE);
  tables.fill(table);
  return (probes) => {
    let sum = 0;
    for (let at = 0; at + BATCH_SIZE * addressWords <= probes.length;) {
      enterEpoch(words, access.reader);
      for (let i = 0; i < BATCH_SIZE; i++) {
        for (let word = 0; word < addressWords; word++)
          keys[i * MAX_KEY_WORDS + word] = probes[at++];
      }
      run(BATCH_SIZE);
      for (let i = 0; i < BATCH_SIZE; i++) sum = (sum + nextHopOf(leaves[i])) | 0;
    }
    leaveEpoch(words, access.reader);
    return sum;
  };
}

function forwarding(): (probes: Int32Array) => number {
  const traffic = new Traffic(access);
  return (probes) => traffic.sent + traffic.forward(probes) - traffic.sent;
}

const pass = work === 'look up' ? lookingUp() : forwarding();

parentPort!.on('message', ({ list, passes }: Order) => {
  const probes = probeLists[list];
  const count = Math.floor(probes.length / addressWords / BATCH_SIZE) * BATCH_SIZE;
  const profiler = new GCProfiler();
  profiler.start();
  const start = performance.now();
  let check = 0;
  for (let i = 0; i < passes; i++) check = (check + pass(probes)) | 0;
  const nanosecondsEach = ((performance.now() - start) * 1e6) / passes / count;
  const timing: Timing = { nanosecondsEach, check, collections: profiler.stop().statistics.length };
  parentPort!.postMessage(timing);
});
