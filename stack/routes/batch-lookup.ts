// The lookup of lookup.ts for a whole batch, one level of the trie at a time. No key's next step
// depends on another's, so the processor waits for all their cache misses at once.

import { isInside, isNode, nodeOf, Skip, slotFor, strideOf } from './lookup.js';
import { MAX_KEY_WORDS } from './route-key.js';

export interface BatchLookup {
  /** The caller fills these in: a table, and MAX_KEY_WORDS of key, for each lookup. */
  readonly tables: Int32Array;
  readonly keys: Int32Array;
  /** What `run` finds: see `nextHopOf`. */
  readonly leaves: Int32Array;
  readonly run: (count: number) => void;
}

/**
 * A closure and not a class: V8 compiles the arrays that a thread's only such closure captures as
 * constants, where it would check and reload a field's at every access.
 */
export function createBatchLookup(words: Int32Array, size: number): BatchLookup {
  const tables = new Int32Array(size);
  const keys = new Int32Array(size * MAX_KEY_WORDS);
  const entries = new Int32Array(size);
  const depths = new Int32Array(size);
  /** The lookups that have not reached a leaf, and the word that each reads next. */
  const pending = new Int32Array(size);
  const slots = new Int32Array(size);

  function aimAtRoots(count: number): void {
    for (let i = 0; i < count; i++) {
      const root = words[tables[i]];
      const stride = isNode(root) ? strideOf(root) : 0;
      // Whatever is not a branch is read again, and taken from there.
      slots[i] = stride === 0 ? tables[i] : slotFor(root, keys[i * MAX_KEY_WORDS], 0);
      depths[i] = stride;
      pending[i] = i;
    }
  }

  /** The loads that miss the cache, with as little as possible between one and the next. */
  function fetch(count: number): void {
    for (let n = 0; n < count; n++) slots[n] = words[slots[n]];
  }

  /** Returns how many lookups go on. */
  function aim(count: number): number {
    let left = 0;
    for (let n = 0; n < count; n++) {
      const entry = slots[n];
      const i = pending[n];
      entries[i] = entry;
      if (!isNode(entry)) continue;
      const key = i * MAX_KEY_WORDS;
      if (strideOf(entry) !== 0) {
        slots[left] = slotFor(entry, keys[key + (depths[i] >> 5)], depths[i]);
        depths[i] += strideOf(entry);
      } else {
        const skip = nodeOf(entry);
        slots[left] = skip + Skip.Outside - isInside(words, skip, keys, key);
        depths[i] = words[skip + Skip.Length];
      }
      pending[left++] = i;
    }
    return left;
  }

  function run(count: number): void {
    aimAtRoots(count);
    for (let left = count; left > 0; left = aim(left)) fetch(left);
  }

  return { tables, keys, leaves: entries, run };
}
