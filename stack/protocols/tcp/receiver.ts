// The receiving half of a connection: puts bytes in order, and says how many more may come.

import { ByteQueue } from './byte-queue.js';
import type { Range } from './options.js';

const BUFFER_BYTES: number = 256 << 10;
/** The smallest shift at which the whole buffer can be offered (RFC 7323 2.3). */
export const WINDOW_SCALE: number = 3;
export const MAX_UNSCALED_WINDOW: number = 0xffff;
/** However small they are. A window of full segments needs 180. */
const MAX_EARLY_SEGMENTS: number = 512;
/** All that the option space holds (RFC 2018 3). */
const MAX_SACKS: number = 4;

interface Early extends Range {
  readonly data: Buffer;
}

export class Receiver {
  /** RCV.NXT + RCV.WND. It never moves left. */
  private edge: number;
  /** In order, and not read yet. */
  private readonly unread: ByteQueue = new ByteQueue();
  /** Beyond a hole, in sequence order and never overlapping. */
  private early: Early[] = [];
  private latestEarly: number = 0;
  private finAt: number | undefined;

  constructor(
    /** RCV.NXT. */
    public next: number,
    private readonly scale: number,
    private readonly segmentSize: number,
  ) {
    this.edge = next + MAX_UNSCALED_WINDOW;
  }

  /** Whether the FIN, and everything before it, has arrived. */
  get isFinished(): boolean {
    return this.finAt !== undefined && this.next > this.finAt;
  }

  get hasHoles(): boolean {
    return this.early.length > 0;
  }

  get hasUnread(): boolean {
    return this.unread.length > 0;
  }

  /** Whether reading has opened the window so far that the peer should be told at once. */
  get hasReopened(): boolean {
    const offered = this.edge - this.next;
    return !this.isFinished && this.room >= Math.max(2 * offered, offered + this.segmentSize);
  }

  private get room(): number {
    return Math.min(BUFFER_BYTES - this.unread.length, MAX_UNSCALED_WINDOW << this.scale);
  }

  /** RFC 9293 3.10.7.4, first check. Both edges count, so a shut window still takes ACKs. */
  isAcceptable(sequence: number, length: number): boolean {
    return sequence + length >= this.next && sequence <= Math.max(this.edge, this.next);
  }

  /** RFC 9293 3.10.7.4, seventh and eighth checks. */
  accept(sequence: number, data: Buffer, hasFin: boolean): void {
    if (this.isFinished) return;
    const dataEnd = sequence + data.length;
    if (hasFin && dataEnd >= this.next && dataEnd <= this.edge) this.finAt ??= dataEnd;
    const start = Math.max(sequence, this.next);
    const end = Math.min(dataEnd, this.edge, this.finAt ?? Infinity);
    if (start < end) {
      const inWindow = data.subarray(start - sequence, end - sequence);
      if (start === this.next) this.append(inWindow);
      else this.keep(start, inWindow);
    }
    while (this.hasHoles && this.early[0].start <= this.next) {
      const piece = this.early.shift()!;
      this.append(piece.data.subarray(this.next - piece.start));
    }
    if (this.next === this.finAt) this.next++;
  }

  read(): Buffer {
    const data = this.unread.peek(0, Infinity);
    this.unread.discard(data.length);
    return data;
  }

  /** The window field of a segment that is about to be sent. */
  offerWindow(): number {
    // RFC 9293 3.8.6.2.2: the edge moves by a whole segment or not at all.
    const edge = this.next + this.room;
    if (edge - this.edge >= this.segmentSize) this.edge = edge;
    return Math.max(0, this.edge - this.next) >> this.scale;
  }

  /** RFC 2018 4: the block with the latest arrival comes first. */
  sacks(): Range[] {
    const blocks: Range[] = [];
    for (const { start, end } of this.early) {
      const joinsLast = blocks.at(-1)?.end === start;
      blocks.push({ start: joinsLast ? blocks.pop()!.start : start, end });
    }
    const isLatest = ({ start, end }: Range): number =>
      Number(start <= this.latestEarly && this.latestEarly < end);
    blocks.reverse().sort((a, b) => isLatest(b) - isLatest(a));
    return blocks.slice(0, MAX_SACKS);
  }

  private append(data: Buffer): void {
    const beforeFin = data.subarray(0, (this.finAt ?? Infinity) - this.next);
    this.unread.append(beforeFin);
    this.next += beforeFin.length;
  }

  /** Copies the parts that are new, so that what is kept never exceeds the window. */
  private keep(sequence: number, data: Buffer): void {
    if (this.early.length >= MAX_EARLY_SEGMENTS) return;
    this.latestEarly = sequence;
    const added: Early[] = [];
    let start = sequence;
    for (const known of [...this.early, { start: Infinity, end: Infinity }]) {
      const end = Math.min(known.start, sequence + data.length);
      if (start < end) {
        const copy = Buffer.from(data.subarray(start - sequence, end - sequence));
        added.push({ start, end, data: copy });
      }
      start = Math.max(start, known.end);
    }
    this.early = [...this.early, ...added].sort((a, b) => a.start - b.start);
  }
}
