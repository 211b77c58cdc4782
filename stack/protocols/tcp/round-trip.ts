// The round-trip time, and the retransmission timeout that follows from it (RFC 6298).

const INITIAL_TIMEOUT_MS: number = 1000;
/** Section 2.4 asks for a second. This is Linux's floor, which suits a data centre. */
const MIN_TIMEOUT_MS: number = 200;
const MAX_TIMEOUT_MS: number = 60_000;

export class RoundTrip {
  /** SRTT, once there has been a sample. */
  smoothed: number | undefined;
  private variation: number = 0;

  /** 2.2 and 2.3. A retransmitted segment gives no sample (3). */
  sample(milliseconds: number): void {
    if (this.smoothed === undefined) {
      this.smoothed = milliseconds;
      this.variation = milliseconds / 2;
    } else {
      this.variation += (Math.abs(this.smoothed - milliseconds) - this.variation) / 4;
      this.smoothed += (milliseconds - this.smoothed) / 8;
    }
  }

  /** RTO, doubled for each timeout that has passed without progress (5.5). */
  timeout(backoffs: number = 0): number {
    const { smoothed, variation } = this;
    const base = smoothed === undefined ? INITIAL_TIMEOUT_MS : smoothed + 4 * variation;
    return Math.min(Math.max(base, MIN_TIMEOUT_MS) * 2 ** backoffs, MAX_TIMEOUT_MS);
  }
}
