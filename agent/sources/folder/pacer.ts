import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 10;

/** Lets a long loop share the main thread with link protocols, probes and the control socket. */
export class Pacer {
  private since: number = performance.now();

  /** Gives the event loop a turn, if the loop has had its slice of time. */
  async pause(): Promise<void> {
    if (performance.now() - this.since < SLICE_MS) return;
    await nextTurn();
    this.since = performance.now();
  }
}
