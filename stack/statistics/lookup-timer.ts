import type { Counters, LookupTable } from './counters.js';

const SAMPLE_INTERVAL_MS: number = 10;

/**
 * A clock read costs more than a lookup, so this times a whole stage of one batch now and then. A
 * sample is the stage's time, less that of a clock read, divided by the packets in it.
 */
export class LookupTimer {
  private isSampling: boolean = false;
  private sampledAt: number = -SAMPLE_INTERVAL_MS;
  private startedAt: number = 0;
  private clockCost: number = 0;

  constructor(private readonly counters: Counters) {}

  considerBatch(now: number): void {
    this.isSampling = (now - this.sampledAt) >>> 0 >= SAMPLE_INTERVAL_MS;
    if (this.isSampling) this.sampledAt = now;
  }

  start(): void {
    if (!this.isSampling) return;
    // The first read warms the clock's code, and the next two show what a read costs.
    performance.now();
    const before = performance.now();
    this.startedAt = performance.now();
    this.clockCost = this.startedAt - before;
  }

  stop(table: LookupTable, packets: number): void {
    if (!this.isSampling || packets === 0) return;
    const milliseconds = Math.max(0, performance.now() - this.startedAt - this.clockCost);
    this.counters.timed(table, (milliseconds * 1e6) / packets);
  }
}
