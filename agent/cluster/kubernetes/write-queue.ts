import type { Log } from '../../log.js';
import { backoffMs } from '../../sources/kubernetes/backoff.js';

interface Job {
  readonly write: () => Promise<void>;
  readonly failures: number;
}

/** Background writes, one at a time and retried. A key's newer write replaces its older one. */
export class WriteQueue {
  private readonly latest = new Map<string, Job>();
  private readonly timers = new Map<string, NodeJS.Timeout>();
  private tail = Promise.resolve();
  private stopped = false;

  constructor(private readonly log: Log) {}

  add(key: string, write: () => Promise<void>, delayMs: number = 0): void {
    this.schedule(key, { write, failures: 0 }, delayMs);
  }

  /** True while a write waits to begin. */
  has(key: string): boolean {
    return this.timers.has(key);
  }

  cancel(key: string): void {
    clearTimeout(this.timers.get(key));
    this.timers.delete(key);
    this.latest.delete(key);
  }

  stop(): void {
    this.stopped = true;
    for (const key of this.latest.keys()) this.cancel(key);
  }

  private schedule(key: string, job: Job, delayMs: number): void {
    if (this.stopped) return;
    this.cancel(key);
    this.latest.set(key, job);
    const enqueue = (): void => {
      this.tail = this.tail.then(() => this.run(key, job));
    };
    this.timers.set(key, setTimeout(enqueue, delayMs));
  }

  private async run(key: string, job: Job): Promise<void> {
    if (this.latest.get(key) !== job) return;
    this.timers.delete(key);
    try {
      await job.write();
      if (this.latest.get(key) === job) this.latest.delete(key);
    } catch (error) {
      if (this.latest.get(key) !== job) return;
      if (job.failures === 0) this.log.warn(`cannot write ${key} yet: ${(error as Error).message}`);
      this.schedule(key, { ...job, failures: job.failures + 1 }, backoffMs(job.failures, error));
    }
  }
}
