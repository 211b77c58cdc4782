import type { Duplex } from 'node:stream';
import { pipeline } from 'node:stream/promises';

/** Carries bytes both ways until both have ended. A failure of either stream destroys the other. */
export async function relay(near: Duplex, far: Duplex): Promise<void> {
  near.allowHalfOpen = far.allowHalfOpen = true;
  await Promise.allSettled([pipeline(near, far), pipeline(far, near)]);
}
