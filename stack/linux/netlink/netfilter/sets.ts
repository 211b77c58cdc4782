// The keys of nftables sets: one or more fields of a packet, each filling whole registers.

import type { Address, IpFamily } from '../../../addresses.js';

export type KeyField = IpFamily | 'protocol' | 'port';

export interface SetType {
  readonly name: string;
  /** In the order of `Element`'s fields. */
  readonly key: readonly KeyField[];
  /** Set for one that rules add to. An element lasts this long after it was last added. */
  readonly timeoutMs?: number;
}

/** A member of a set. It has the fields of that set's key, and no others. */
export interface Element {
  readonly address?: Address;
  readonly protocol?: number;
  readonly port?: number;
}

export type Endpoint = Required<Element>;

/** The types are `nft`'s own numbers, which the kernel only stores. */
const FIELDS: Record<KeyField, { type: number; length: number }> = {
  ipv4: { type: 7, length: 4 },
  ipv6: { type: 8, length: 16 },
  protocol: { type: 12, length: 4 },
  port: { type: 13, length: 4 },
};
const TYPE_BITS = 6;

export function lengthOf(key: readonly KeyField[]): number {
  return key.reduce((sum, field) => sum + FIELDS[field].length, 0);
}

export function typeOf(key: readonly KeyField[]): number {
  return key.reduce((type, field) => (type << TYPE_BITS) | FIELDS[field].type, 0);
}

export function encodeElement({ address, protocol, port }: Element): Buffer {
  return Buffer.concat([
    address?.toBytes() ?? Buffer.of(),
    protocol === undefined ? Buffer.of() : Buffer.of(protocol, 0, 0, 0),
    port === undefined ? Buffer.of() : Buffer.of(port >> 8, port, 0, 0),
  ]);
}
