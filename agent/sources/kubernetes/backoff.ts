const FIRST_MS = 250;
const LONGEST_MS = 15_000;

/** Jittered, so that a cluster's agents do not return to a recovering server together. */
export function backoffMs(failures: number): number {
  return Math.min(FIRST_MS * 2 ** failures, LONGEST_MS) * (0.5 + Math.random() / 2);
}
