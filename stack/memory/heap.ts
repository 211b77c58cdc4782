import { ConfigurationError } from '../errors.js';
import { NONE } from './layout.js';

/** Small records are exact. Larger ones round up by at most a quarter, so that blocks get reused. */
function blockSize(size: number): number {
  if (size <= 16) return size;
  const step = 1 << (29 - Math.clz32(size));
  return (size + step - 1) & -step;
}

/** Allocates records from a range of words, with one free list for each block size. */
export class Heap {
  usedWords: number = 0;
  private readonly freeLists: Map<number, number> = new Map();

  constructor(
    private readonly words: Int32Array,
    private top: number,
  ) {}

  /** Words that have never been handed out, and so can serve a record of any size. */
  get untouchedWords(): number {
    return this.words.length - this.top;
  }

  /** The record's contents are undefined. */
  allocate(size: number): number {
    const block = blockSize(size);
    let address = this.freeLists.get(block) ?? NONE;
    if (address !== NONE) {
      this.freeLists.set(block, this.words[address]);
    } else {
      if (block > this.untouchedWords) throw new ConfigurationError('table memory is full');
      address = this.top;
      this.top += block;
    }
    this.usedWords += block;
    return address;
  }

  free(address: number, size: number): void {
    const block = blockSize(size);
    this.words[address] = this.freeLists.get(block) ?? NONE;
    this.freeLists.set(block, address);
    this.usedWords -= block;
  }
}
