import { summarise } from '../sampling.js';

export interface Growth {
  readonly before: number;
  readonly after: number;
}

/**
 * The second quarter of the readings against the last. The first is the warm-up, and medians pass
 * over the saw-tooth of garbage collection.
 */
export function growthOf(readings: readonly number[]): Growth {
  const quarter = Math.ceil(readings.length / 4);
  return {
    before: summarise(readings.slice(quarter, 2 * quarter)).median,
    after: summarise(readings.slice(-quarter)).median,
  };
}
