import { Limit } from '../memory/layout.js';

const enum Bucket {
  /** In thousandths of a token. Debt, not credit, so that zeroed memory is a full bucket. */
  Debt,
  UpdatedAt,
  Size,
}

/** A token bucket for each interface, private to one thread. */
export class RateLimiter {
  private readonly buckets: Int32Array = new Int32Array(Limit.Interfaces * Bucket.Size);
  private readonly perSecond: number;
  private readonly burst: number;

  constructor(rate: { perSecond: number; burst: number }) {
    this.perSecond = rate.perSecond;
    this.burst = rate.burst;
  }

  take(interfaceIndex: number, now: number, tokens: number): boolean {
    const { buckets } = this;
    const bucket = interfaceIndex * Bucket.Size;
    const elapsed = (now - buckets[bucket + Bucket.UpdatedAt]) >>> 0;
    const debt = Math.max(0, buckets[bucket + Bucket.Debt] - elapsed * this.perSecond);
    if (debt + tokens * 1000 > this.burst * 1000) return false;
    buckets[bucket + Bucket.Debt] = debt + tokens * 1000;
    buckets[bucket + Bucket.UpdatedAt] = now;
    return true;
  }
}
