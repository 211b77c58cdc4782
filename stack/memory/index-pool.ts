import { ConfigurationError } from '../errors.js';

/**
 * Numbers things from 1, going round the whole range before it uses a number again. A stale index
 * therefore resolves to nothing, not to a newcomer.
 */
export class IndexPool<T> {
  private readonly items: Map<number, T> = new Map();
  private last: number = 0;

  constructor(
    private readonly limit: number,
    private readonly noun: string,
  ) {}

  get size(): number {
    return this.items.size;
  }

  get(index: number): T | undefined {
    return this.items.get(index);
  }

  values(): IterableIterator<T> {
    return this.items.values();
  }

  add<U extends T>(create: (index: number) => U, index: number = this.nextFree()): U {
    if (!Number.isInteger(index) || index < 0 || index >= this.limit || this.items.has(index)) {
      throw new ConfigurationError(`index ${index} is not free among the ${this.noun}`);
    }
    const item = create(index);
    this.items.set(index, item);
    return item;
  }

  delete(index: number): void {
    this.items.delete(index);
  }

  private nextFree(): number {
    for (let tried = 1; tried < this.limit; tried++) {
      this.last = (this.last % (this.limit - 1)) + 1;
      if (!this.items.has(this.last)) return this.last;
    }
    throw new ConfigurationError(`there is no room for more than ${this.limit - 1} ${this.noun}`);
  }
}
