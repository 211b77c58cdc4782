import { setImmediate } from 'node:timers/promises';

/** Runs the tasks of one key one after another, in the order in which they came. */
export class Turns {
  private readonly tails = new Map<string, Promise<unknown>>();

  async take<T>(key: string, task: () => T | Promise<T>): Promise<T> {
    const result = (this.tails.get(key) ?? Promise.resolve()).then(task);
    const tail = result.catch(() => {});
    this.tails.set(key, tail);
    try {
      return await result;
    } finally {
      if (this.tails.get(key) === tail) this.tails.delete(key);
    }
  }

  /** Resolves when no task is left. */
  async idle(): Promise<void> {
    // One task may lead to another, a few promises later.
    do {
      await Promise.all(this.tails.values());
      await setImmediate();
    } while (this.tails.size > 0);
  }
}
