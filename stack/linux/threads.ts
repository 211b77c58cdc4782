import { readFileSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { ignoring } from './errno.js';

/** USER_HZ, which is the same on every architecture that Node.js runs on. */
const TICKS_PER_SECOND: number = 100;

/** Fields of proc_pid_stat(5), counted from the one after the thread's name. */
const enum Stat {
  UserTicks = 11,
  SystemTicks = 12,
}

export function ownThreadId(): number {
  return Number(basename(readlinkSync('/proc/thread-self')));
}

/** Of a thread of this process, in the kernel and outside it. 0 if there is no such thread. */
export function cpuSecondsOf(threadId: number): number {
  const path = `/proc/self/task/${threadId}/stat`;
  const stat = ignoring(['ENOENT', 'ESRCH'], () => readFileSync(path, 'utf8'));
  if (stat === undefined) return 0;
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return (Number(fields[Stat.UserTicks]) + Number(fields[Stat.SystemTicks])) / TICKS_PER_SECOND;
}
