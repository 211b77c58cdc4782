// Epoch reclamation. A reader announces the epoch in which its batch began. What the writer
// unlinked in an earlier epoch than every announced one can no longer be in any reader's hands.

import { CACHE_LINE_WORDS, Limit, Region } from './layout.js';

const QUIESCENT: number = 0;

function announcementOf(reader: number): number {
  return Region.ReaderEpochs + reader * CACHE_LINE_WORDS;
}

/** The store is also the fence that lets the rest of the batch use plain loads. */
export function enterEpoch(words: Int32Array, reader: number): void {
  // Epochs are even and announcements odd, so that none is mistaken for QUIESCENT after a wrap.
  Atomics.store(words, announcementOf(reader), Atomics.load(words, Region.Epoch) | 1);
}

/** A reader that sleeps, or has died, holds nothing. */
export function leaveEpoch(words: Int32Array, reader: number): void {
  Atomics.store(words, announcementOf(reader), QUIESCENT);
}

/** Begins a new epoch, and returns it. */
export function advanceEpoch(words: Int32Array): number {
  return (Atomics.add(words, Region.Epoch, 2) + 2) | 0;
}

/** Whether every batch that began before `epoch` has ended. */
export function readersHaveReached(words: Int32Array, epoch: number): boolean {
  for (let reader = 0; reader < Limit.Readers; reader++) {
    const announced = Atomics.load(words, announcementOf(reader));
    if (announced !== QUIESCENT && ((announced - epoch) | 0) < 0) return false;
  }
  return true;
}
