import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Measure } from '../model.js';

/** USER_HZ, which is part of Linux's ABI. */
const TICKS_PER_SECOND = 100;
/** The fields of /proc/PID/stat, counted from the one after the command's name. */
const USER_TICKS = 11;
const SYSTEM_TICKS = 12;

/** The time that all of the daemon's threads take while its pods send nothing. */
export const idleCpu: Measure = {
  name: 'idle',
  title: 'CPU when idle',
  unit: '% of a core',
  appliesTo: (rig) => rig.daemonPid !== undefined,
  async sample({ daemonPid }, seconds) {
    const [before, start] = [cpuSeconds(daemonPid!), performance.now()];
    await sleep(seconds * 1000);
    const elapsed = (performance.now() - start) / 1000;
    return (100 * (cpuSeconds(daemonPid!) - before)) / elapsed;
  },
};

function cpuSeconds(pid: number): number {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return (Number(fields[USER_TICKS]) + Number(fields[SYSTEM_TICKS])) / TICKS_PER_SECOND;
}
