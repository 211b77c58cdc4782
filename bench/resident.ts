import { setTimeout as sleep } from 'node:timers/promises';

/** This process's memory without its garbage. It needs `node --expose-gc`. */
export async function residentBytes(): Promise<number> {
  for (let i = 0; i < 3; i++) {
    globalThis.gc!();
    // V8 gives freed pages back from another thread.
    await sleep(100);
  }
  return process.memoryUsage.rss();
}
