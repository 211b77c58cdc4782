import { type Address, Prefix } from '../../addresses.js';
import type { ServerMessage } from './message.js';

/** A server must not make us spin. */
export const MIN_TIME_MS: number = 1000;

export interface Lease {
  readonly address: Address;
  readonly subnet: Prefix;
  readonly router: Address | undefined;
  readonly server: Address;
  /** By the stack's clock. */
  readonly renewAt: number;
  readonly rebindAt: number;
  readonly expiresAt: number;
}

/** What an offer or an acknowledgment grants from `start` on, if it makes sense (RFC 2131 4.4.5). */
export function leaseOf(message: ServerMessage, start: number): Lease | undefined {
  const { address, router, server } = message;
  if (!isAssignable(address) || !message.leaseMs) return undefined;
  const leaseMs = Math.max(message.leaseMs, MIN_TIME_MS);
  const rebindingMs = Math.min(message.rebindingMs || leaseMs * 0.875, leaseMs);
  const renewalMs = Math.min(message.renewalMs || leaseMs * 0.5, rebindingMs);
  return {
    address,
    server,
    subnet: new Prefix(address, message.prefixLength),
    router: router && isAssignable(router) ? router : undefined,
    renewAt: start + renewalMs,
    rebindAt: start + rebindingMs,
    expiresAt: start + leaseMs,
  };
}

function isAssignable({ words: [word] }: Address): boolean {
  const network = word >>> 24;
  return network !== 0 && network !== 127 && network >> 4 !== 0xe && word !== -1;
}
