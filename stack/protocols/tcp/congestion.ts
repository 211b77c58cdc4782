// Congestion control (RFC 5681): slow start, congestion avoidance, and one reduction a window.

/** RFC 6928 2. */
function initialWindow(segmentSize: number): number {
  return Math.min(10 * segmentSize, Math.max(2 * segmentSize, 14_600));
}

export class Congestion {
  /** cwnd: the bytes that may be in the network. */
  window: number;
  /** ssthresh. */
  private threshold: number = Infinity;
  /** Recovery ends when everything before this has been acknowledged (RFC 6582 3.2). */
  private recoveryPoint: number | undefined;

  constructor(public segmentSize: number) {
    this.window = initialWindow(segmentSize);
  }

  get isRecovering(): boolean {
    return this.recoveryPoint !== undefined;
  }

  /** `outstanding` is FlightSize before this acknowledgment. */
  acknowledged(upTo: number, bytes: number, outstanding: number): void {
    const wasRecovering = this.isRecovering;
    if (upTo >= (this.recoveryPoint ?? 0)) this.recoveryPoint = undefined;
    // RFC 7661 4.4: a window that is not in use has not been tested, and does not grow.
    if (outstanding * 2 < this.window) return;
    // 3.1, counting bytes as RFC 3465 2.2 does.
    if (this.window < this.threshold) this.window += Math.min(bytes, 2 * this.segmentSize);
    else if (!wasRecovering) this.window += (this.segmentSize * bytes) / this.window;
  }

  /** 3.2. `next` is SND.NXT. Returns whether this loss begins a recovery. */
  lost(next: number, outstanding: number): boolean {
    if (this.isRecovering) return false;
    this.recoveryPoint = next;
    this.threshold = Math.max(Math.min(outstanding, this.window) / 2, 2 * this.segmentSize);
    this.window = this.threshold;
    return true;
  }

  /** 3.1: after a timeout, nothing is known of the network. */
  timedOut(next: number, outstanding: number): void {
    this.lost(next, outstanding);
    this.recoveryPoint = next;
    this.window = this.segmentSize;
  }

  /** 4.1. */
  restartAfterIdle(): void {
    this.window = Math.min(this.window, initialWindow(this.segmentSize));
  }
}
