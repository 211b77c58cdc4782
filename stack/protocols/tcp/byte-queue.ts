import { NO_DATA } from './segment.js';

/** Bytes in one piece of memory, so that their cost does not depend on how they were cut up. */
export class ByteQueue {
  private bytes: Buffer = NO_DATA;
  private start: number = 0;
  private end: number = 0;

  get length(): number {
    return this.end - this.start;
  }

  append(data: Uint8Array): void {
    if (this.end + data.length > this.bytes.length) {
      const larger = Buffer.allocUnsafe(this.length * 2 + data.length);
      this.end = this.bytes.copy(larger, 0, this.start, this.end);
      this.start = 0;
      this.bytes = larger;
    }
    this.bytes.set(data, this.end);
    this.end += data.length;
  }

  /** As much of that range as there is. Its bytes are never overwritten. */
  peek(offset: number, length: number): Buffer {
    const from = this.start + offset;
    return this.bytes.subarray(from, Math.min(from + length, this.end));
  }

  discard(length: number): void {
    this.start += length;
    if (this.start < this.end) return;
    this.bytes = NO_DATA;
    this.start = this.end = 0;
  }
}
