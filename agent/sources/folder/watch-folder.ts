import { statSync, watch, type FSWatcher } from 'node:fs';

/** For what inotify cannot see: network file systems, link targets, and a replaced folder. */
const POLL_MS = 3000;

/**
 * Calls back with an entry's name when the kernel reports a change to it, and with no name every
 * few seconds. Returns the function that stops watching.
 */
export function watchFolder(folder: string, check: (name?: string) => void): () => void {
  let watcher: FSWatcher | undefined;
  let watched: string | undefined;
  const arm = (): void => {
    try {
      const { ino, birthtimeMs } = statSync(folder);
      if (watched === `${ino} ${birthtimeMs}`) return;
      watcher?.close();
      watcher = watch(folder, (_event, name) => check(name ?? undefined));
      watcher.on('error', () => (watched = undefined));
      watched = `${ino} ${birthtimeMs}`;
    } catch {
      // The folder is missing, or inotify is used up. Polling goes on, and tries again.
      watched = undefined;
    }
  };
  arm();
  const timer = setInterval(() => {
    arm();
    check();
  }, POLL_MS);
  return () => {
    clearInterval(timer);
    watcher?.close();
  };
}
