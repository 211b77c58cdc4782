import { type Address, wordMask } from '../addresses.js';

/**
 * The first `length` bits of a lookup key. For IP that key is the destination address followed by
 * the source, so a `Prefix` is a RouteKey, and a multicast (S,G) is merely a longer one.
 */
export interface RouteKey {
  readonly words: readonly number[];
  readonly length: number;
}

export const MAX_KEY_WORDS: number = 8;

export function wordCount(length: number): number {
  return (length + 31) >> 5;
}

/** `count` bits from bit `from`. They must lie within one word. */
export function bitsAt(key: RouteKey, from: number, count: number): number {
  return (key.words[from >> 5] << (from & 31)) >>> (32 - count);
}

export function truncate(key: RouteKey, length: number): RouteKey {
  const words: number[] = [];
  for (let i = 0; i < wordCount(length); i++) words.push(key.words[i] & wordMask(length, i));
  return { words, length };
}

/** How many leading bits `key` shares with the `length` bits stored at `words[at]`. */
export function sharedBits(
  key: RouteKey,
  words: ArrayLike<number>,
  at: number,
  length: number,
): number {
  const limit = Math.min(key.length, length);
  for (let i = 0; i * 32 < limit; i++) {
    const difference = key.words[i] ^ words[at + i];
    if (difference !== 0) return Math.min(limit, i * 32 + Math.clz32(difference));
  }
  return limit;
}

export function covers(outer: RouteKey, inner: RouteKey): boolean {
  return sharedBits(inner, outer.words, 0, outer.length) === outer.length;
}

/** Copies a stored key out of table memory. */
export function readKey(words: Int32Array, at: number, length: number): RouteKey {
  const copy: number[] = [];
  for (let i = 0; i < wordCount(length); i++) copy.push(words[at + i]);
  return { words: copy, length };
}

/** The key of the packets from one source to one destination. */
export function pairKey(destination: Address, source: Address): RouteKey {
  return { words: [...destination.words, ...source.words], length: destination.bits * 2 };
}
