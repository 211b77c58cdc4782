import { readdirSync, readFileSync } from 'node:fs';
import type { Process } from '../../lab/index.js';
import { ignoring } from '../../stack/linux/errno.js';

/** A thread stops only when it next runs, which on a busy machine is well after the signal. */
export async function whilePaused<T>(child: Process, action: () => Promise<T>): Promise<T> {
  const tasks = `/proc/${child.pid}/task`;
  const hasStopped = (task: string) =>
    ignoring(['ENOENT', 'ESRCH'], () =>
      /\) T /.test(readFileSync(`${tasks}/${task}/stat`, 'utf8')),
    );
  child.signal('SIGSTOP');
  try {
    await child.waitFor('its threads to stop', () => readdirSync(tasks).every(hasStopped));
    return await action();
  } finally {
    child.signal('SIGCONT');
  }
}
