// A thread that looks probes up without pause, and checks each answer against the script.

import { parentPort, workerData } from 'node:worker_threads';
import { enterEpoch, leaveEpoch } from '../../memory/epochs.js';
import { Progress } from '../../routes/testing/script.js';
import { lookupPcb, PcbRecord } from '../lookup.js';
import type { ReaderSetup } from './script.js';

const { access, probes, expected, permanent, progress } = workerData as ReaderSetup;
const words = new Int32Array(access.tables);
const wrong: unknown[] = [];

Atomics.add(progress, Progress.Readers, 1);
for (let turn = 0; Atomics.load(progress, Progress.Stop) === 0 && wrong.length < 5; turn++) {
  const probe = turn % probes.length;
  const first = Atomics.load(progress, Progress.Finished);
  enterEpoch(words, access.reader);
  const number = words[lookupPcb(words, probes[probe]) + PcbRecord.Number];
  leaveEpoch(words, access.reader);
  const last = Atomics.load(progress, Progress.Begun);

  if (last > first) Atomics.add(progress, Progress.Overlaps, 1);
  const answer = number > permanent ? number : number === 0 ? -1 : 0;
  let step = first;
  while (step <= last && expected[step * probes.length + probe] !== answer) step++;
  if (step > last) wrong.push({ probe, answer, first, last });
}
parentPort!.postMessage(wrong);
