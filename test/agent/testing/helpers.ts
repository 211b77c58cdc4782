import { expect } from 'vitest';
import type { Host } from '../../../lab/host.js';

export const SUBNETS = ['192.168.0.0/24', 'fd00:aa::/64'];

export function eventually<T>(read: () => T) {
  return expect.poll(read, { timeout: 60_000, interval: 50 });
}

/** Allows for agents that have yet to notice a change. */
export async function expectReaches(from: Host, address: string) {
  const message = `${from.name} should reach ${address}`;
  await expect.poll(() => from.cannotReach(address), { timeout: 60_000, message }).toBe(false);
}

export async function expectLoses(from: Host, address: string) {
  await eventually(() => from.cannotReach(address)).toBe(true);
}
