import { ApiError } from './api-client.js';

const FIRST_MS = 250;
const LONGEST_MS = 15_000;

/**
 * Jittered, so that a cluster's agents do not return to a recovering server together. It comes on
 * top of any wait that the server asked for in `error`.
 */
export function backoffMs(failures: number, error?: unknown): number {
  const ownMs = Math.min(FIRST_MS * 2 ** failures, LONGEST_MS) * (0.5 + Math.random() / 2);
  return retryAfterMs(error) + ownMs;
}

export function retryAfterMs(error: unknown): number {
  return (error instanceof ApiError && error.retryAfterMs) || 0;
}
