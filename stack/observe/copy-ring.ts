/** Positions count bytes, and wrap at 32 bits. Each has a cache line to itself. */
const enum Ring {
  Written = 0,
  Missed = 1,
  Read = 16,
  Size = 32,
}

const CAPACITY: number = 4 << 20;

/** What the ring keeps before each frame, in doubles. */
export const enum Note {
  /** By the monotonic clock. */
  Microseconds,
  /** How much of the frame follows. */
  Kept,
  Length,
  InterfaceIndex,
  /** 1 if it was sent. */
  Outbound,
  // The rest is of drops.
  Reason,
  Port,
  BoundFor,
  /** 1 if it begins with its IP header. */
  Bare,
  Size,
}

export interface Copy {
  readonly note: Float64Array;
  readonly frame: Buffer;
}

/** Its pages are not committed until something is captured. */
export function allocateCopyRing(): SharedArrayBuffer {
  return new SharedArrayBuffer(Ring.Size * 4 + CAPACITY);
}

/** Carries copies of frames from one forwarding thread to the writer's. It never makes one wait. */
export class CopyRing {
  /** Filled in before `push`. */
  readonly note: Float64Array = new Float64Array(Note.Size);
  private readonly noteBytes: Uint8Array = new Uint8Array(this.note.buffer);
  private readonly words: Int32Array;
  private readonly bytes: Uint8Array;

  constructor(ring: SharedArrayBuffer) {
    this.words = new Int32Array(ring, 0, Ring.Size);
    this.bytes = new Uint8Array(ring, Ring.Size * 4);
  }

  push(frame: Uint8Array): void {
    const { words, noteBytes } = this;
    const written = words[Ring.Written];
    const end = (written + noteBytes.length + frame.length) | 0;
    if (((end - Atomics.load(words, Ring.Read)) | 0) > CAPACITY) {
      Atomics.add(words, Ring.Missed, 1);
      return;
    }
    this.note[Note.Kept] = frame.length;
    this.write(written, noteBytes);
    this.write(written + noteBytes.length, frame);
    Atomics.store(words, Ring.Written, end);
  }

  /** For the writer's thread. */
  take(): Copy | undefined {
    const { words } = this;
    const read = words[Ring.Read];
    if (read === Atomics.load(words, Ring.Written)) return undefined;
    const note = new Float64Array(Note.Size);
    this.read(read, new Uint8Array(note.buffer));
    const frame = Buffer.alloc(note[Note.Kept]);
    this.read(read + note.byteLength, frame);
    Atomics.store(words, Ring.Read, read + note.byteLength + frame.length);
    return { note, frame };
  }

  /** How many frames have found the ring full since the last call. */
  takeMissed(): number {
    return Atomics.exchange(this.words, Ring.Missed, 0);
  }

  private write(position: number, from: Uint8Array): void {
    const at = position & (CAPACITY - 1);
    this.bytes.set(from.subarray(0, CAPACITY - at), at);
    this.bytes.set(from.subarray(CAPACITY - at));
  }

  private read(position: number, into: Uint8Array): void {
    const at = position & (CAPACITY - 1);
    const beforeWrap = this.bytes.subarray(at, at + into.length);
    into.set(beforeWrap);
    into.set(this.bytes.subarray(0, into.length - beforeWrap.length), beforeWrap.length);
  }
}
