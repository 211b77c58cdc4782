// The writer's half of capturing: it tells the threads what to copy, and hands the copies out.

import { Drop, DROP_NAMES } from '../forwarding/drops.js';
import type { LogicalInterface } from '../interfaces/logical.js';
import type { Stack } from '../stack.js';
import { allocateCopyRing, type Copy, CopyRing, Note } from './copy-ring.js';
import { type MirrorAccess, monotonicMicroseconds, Wish, Wishes } from './mirror.js';

const POLL_MS: number = 10;
/** From each ring. The slow path shares this thread, so a flood is missed and not kept up with. */
const COPIES_PER_POLL: number = 1024;
/** How soon an interface that appears during a capture joins it. */
const REVIEW_MS: number = 250;

export interface CapturedFrame {
  /** Since 1970. */
  readonly microseconds: number;
  /** For a drop, where it came in. Absent if that is nowhere. */
  readonly ifl?: LogicalInterface;
  readonly isOutbound: boolean;
  readonly dropReason?: string;
  /** Whether it is a packet of our own that was dropped before it had a link header. */
  readonly isBare: boolean;
  readonly bytes: Buffer;
  /** Before it was cut to the snap length. */
  readonly length: number;
}

export interface Capture {
  /** Drops are those of packets that came in by a selected interface, or were refused at one. */
  readonly of: 'traffic' | 'drops';
  readonly snapLength: number;
  selects(ifl: LogicalInterface): boolean;
  take(frames: readonly CapturedFrame[]): void;
  /** Captures that are open together share their losses, so this is an upper bound. */
  missed(count: number): void;
}

export class Captures {
  private readonly wishes: Int32Array<SharedArrayBuffer> = new Int32Array(
    new SharedArrayBuffer(Wishes.Size * 4),
  );
  private readonly rings: CopyRing[] = [];
  private readonly open: Set<Capture> = new Set();
  private wished: Map<number, number> = new Map();
  /** When the monotonic clock read zero, in microseconds since 1970. */
  private bootedAt: number = 0;
  private reviewedAt: number = 0;
  private isPolling: boolean = false;

  constructor(private readonly stack: Stack) {}

  get count(): number {
    return this.open.size;
  }

  addThread(): MirrorAccess {
    const ring = allocateCopyRing();
    this.rings.push(new CopyRing(ring));
    return { wishes: this.wishes.buffer, ring };
  }

  /** Its first frames come on a later turn of the event loop. */
  start(capture: Capture): void {
    // What is waiting belongs to earlier captures.
    if (this.open.size === 0) {
      for (const ring of this.rings) while (ring.take());
      this.bootedAt = Date.now() * 1000 - monotonicMicroseconds();
    }
    this.handOut();
    this.open.add(capture);
    this.review();
    if (!this.isPolling) this.pollLater();
  }

  stop(capture: Capture): void {
    this.open.delete(capture);
    this.review();
  }

  /** Gives the captures a bounded share of what has been copied. */
  handOut(): void {
    const copies = this.rings.flatMap((ring) => takeSome(ring));
    copies.sort((a, b) => a.note[Note.Microseconds] - b.note[Note.Microseconds]);
    const missed = this.rings.reduce((sum, ring) => sum + ring.takeMissed(), 0);
    for (const capture of this.open) {
      if (missed > 0) capture.missed(missed);
      const own = copies.filter(({ note }) => this.belongs(note, capture));
      if (own.length > 0) capture.take(own.map((copy) => this.describe(copy, capture)));
    }
  }

  private poll(): void {
    this.handOut();
    if (this.stack.clock.now() - this.reviewedAt >= REVIEW_MS) this.review();
    this.pollLater();
  }

  private pollLater(): void {
    this.isPolling = this.open.size > 0;
    if (this.isPolling) this.stack.clock.after(POLL_MS, () => this.poll());
  }

  private review(): void {
    const wished = new Map<number, number>();
    for (const capture of this.open) {
      const selected = [...this.stack.interfaces.logicals()].filter((ifl) => capture.selects(ifl));
      const wish = capture.of === 'drops' ? Wish.Drops : Wish.Traffic;
      for (const index of [0, ...selected.map((ifl) => ifl.index)]) {
        wished.set(index, (wished.get(index) ?? 0) | wish);
      }
    }
    for (const index of [...this.wished.keys(), ...wished.keys()]) {
      this.wishes[Wishes.Interfaces + index] = wished.get(index) ?? 0;
    }
    const snapLength = Math.max(0, ...Array.from(this.open, (capture) => capture.snapLength));
    Atomics.store(this.wishes, Wishes.SnapLength, snapLength);
    this.wished = wished;
    this.reviewedAt = this.stack.clock.now();
  }

  private belongs(note: Float64Array, capture: Capture): boolean {
    const { interfaces } = this.stack;
    const isSelected = (index: number): boolean => {
      const ifl = interfaces.byIndex(index);
      return ifl !== undefined && capture.selects(ifl);
    };
    const reason: Drop = note[Note.Reason];
    if ((reason !== Drop.None) !== (capture.of === 'drops')) return false;
    if (isSelected(note[Note.InterfaceIndex])) return true;
    if (reason === Drop.None) return false;
    return isSelected(note[Note.BoundFor]) || isSelected(this.interfaceOf(note)?.index ?? 0);
  }

  /** A frame that the demux did not know is put down to the first ifl of its device. */
  private interfaceOf(note: Float64Array): LogicalInterface | undefined {
    const { interfaces } = this.stack;
    if (note[Note.InterfaceIndex] !== 0) return interfaces.byIndex(note[Note.InterfaceIndex]);
    const [first] = interfaces.deviceAt(note[Note.Port])?.children ?? [];
    return first;
  }

  private describe({ note, frame }: Copy, capture: Capture): CapturedFrame {
    const isDrop = capture.of === 'drops';
    return {
      microseconds: this.bootedAt + note[Note.Microseconds],
      ifl: this.interfaceOf(note),
      isOutbound: note[Note.Outbound] !== 0,
      dropReason: isDrop ? DROP_NAMES[note[Note.Reason]] : undefined,
      isBare: isDrop && note[Note.Bare] !== 0,
      bytes: frame.subarray(0, capture.snapLength),
      length: note[Note.Length],
    };
  }
}

function takeSome(ring: CopyRing): Copy[] {
  const copies: Copy[] = [];
  for (let copy; copies.length < COPIES_PER_POLL && (copy = ring.take());) copies.push(copy);
  return copies;
}
