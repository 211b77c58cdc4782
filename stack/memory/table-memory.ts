import type { Clock } from '../clock.js';
import { ConfigurationError } from '../errors.js';
import { advanceEpoch, readersHaveReached } from './epochs.js';
import { Heap } from './heap.js';
import { Region } from './layout.js';

/** Pages are committed as they are first written, so this is a ceiling and not a cost. */
const DEFAULT_HEAP_BYTES: number = 1 << 30;
/** Kept back from additions, so that a change in progress, or a deletion, always completes. */
const RESERVE_WORDS: number = 1 << 17;
const RECLAIM_BACKLOG: number = 1024;
const RECLAIM_DELAY_MS: number = 100;
const WAIT_MS: number = 0.1;
const MAX_WAITS: number = 1000;

interface Generation {
  readonly safeFrom: number;
  readonly releases: readonly (() => void)[];
}

/**
 * The writer's side of the memory that the packet path reads. Every change is built aside, made
 * visible by `publish`, and what it replaced is handed to `retire`.
 */
export class TableMemory {
  readonly words: Int32Array<SharedArrayBuffer>;
  readonly heap: Heap;
  private retiring: (() => void)[] = [];
  private readonly waiting: Generation[] = [];
  private isReclaimDue: boolean = false;

  constructor(
    private readonly clock: Clock,
    heapBytes: number = DEFAULT_HEAP_BYTES,
  ) {
    this.words = new Int32Array(new SharedArrayBuffer(Region.Heap * 4 + heapBytes));
    this.heap = new Heap(this.words, Region.Heap);
  }

  /** Call before an addition changes anything: a full table then refuses it whole. */
  ensureRoom(size: number = 0): void {
    if (this.retiring.length > RECLAIM_BACKLOG) this.reclaim();
    if (!this.hasRoom(size)) {
      const mebibytes = Math.round((this.words.length - Region.Heap) / (1 << 18));
      throw new ConfigurationError(`table memory is full (${mebibytes} MiB)`);
    }
  }

  hasRoom(size: number): boolean {
    const { heap, words } = this;
    const free = words.length - Region.Heap - heap.usedWords;
    // Freed blocks count, as long as half the reserve is still of use to records of any size.
    return free >= size + RESERVE_WORDS && heap.untouchedWords >= size + RESERVE_WORDS / 2;
  }

  /** Writes a new record, which no reader can reach until its address is published. */
  build(contents: ArrayLike<number>): number {
    const address = this.heap.allocate(contents.length);
    this.words.set(contents, address);
    return address;
  }

  /** The one place where a change becomes visible to readers. */
  publish(address: number, value: number): void {
    Atomics.store(this.words, address, value);
  }

  /** Frees an unlinked record once no reader can still hold it. */
  retire(address: number, size: number): void {
    this.afterReaders(() => this.heap.free(address, size));
  }

  /** Runs `release` once every batch now in progress has ended. */
  afterReaders(release: () => void): void {
    this.retiring.push(release);
    this.reclaimLater();
  }

  /** Blocks until every batch now in progress has ended, but not for a reader that is stuck. */
  waitForReaders(): void {
    const epoch = advanceEpoch(this.words);
    for (let waits = 0; waits < MAX_WAITS && !readersHaveReached(this.words, epoch); waits++) {
      Atomics.wait(this.words, Region.Epoch, epoch, WAIT_MS);
    }
  }

  reclaim(): void {
    if (this.retiring.length > 0) {
      this.waiting.push({ safeFrom: advanceEpoch(this.words), releases: this.retiring });
      this.retiring = [];
    }
    while (this.waiting.length > 0 && readersHaveReached(this.words, this.waiting[0].safeFrom)) {
      for (const release of this.waiting.shift()!.releases) release();
    }
    if (this.waiting.length > 0) this.reclaimLater();
  }

  private reclaimLater(): void {
    if (this.isReclaimDue) return;
    this.isReclaimDue = true;
    this.clock.after(RECLAIM_DELAY_MS, () => {
      this.isReclaimDue = false;
      this.reclaim();
    });
  }
}
