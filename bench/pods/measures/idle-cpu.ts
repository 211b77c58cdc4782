import { setTimeout as sleep } from 'node:timers/promises';
import { processCpuSeconds } from '../../proc.js';
import type { Measure } from '../comparison.js';

/** The time that all of the daemon's threads take while its pods send nothing. */
export const idleCpu: Measure = {
  figures: [{ title: 'CPU when idle', unit: '% of a core', better: 'lower' }],
  async sample({ daemonPid }, seconds) {
    if (daemonPid === undefined) throw new Error('this peer has no daemon');
    const [before, start] = [processCpuSeconds(daemonPid), performance.now()];
    await sleep(seconds * 1000);
    const elapsed = (performance.now() - start) / 1000;
    return [(100 * (processCpuSeconds(daemonPid) - before)) / elapsed];
  },
};
