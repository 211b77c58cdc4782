/** The kernel's accounts, from /proc. */
import { readdirSync, readFileSync } from 'node:fs';

/** USER_HZ, which is part of Linux's ABI. */
const TICKS_PER_SECOND = 100;

/** The time that all cores have spent on work, interrupts included. */
export function machineCpuSeconds(): number {
  const [, ...ticks] = readFileSync('/proc/stat', 'utf8').split('\n')[0].split(/ +/);
  const [user, nice, system, _idle, _iowait, irq, softirq] = ticks.map(Number);
  return (user + nice + system + irq + softirq) / TICKS_PER_SECOND;
}

/** The time that a process's living threads have run. Ticks are too coarse for an idle one. */
export function processCpuSeconds(pid: number): number {
  const nanoseconds = readdirSync(`/proc/${pid}/task`).map((thread) =>
    parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'), 10),
  );
  return nanoseconds.reduce((total, each) => total + each) / 1e9;
}

export function residentMebibytes(pid: number): number {
  const kibibytes = /^VmRSS:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
  return Number(kibibytes) / 1024;
}
