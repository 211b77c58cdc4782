// Every link has its own fe80::/64 (RFC 4007 5), yet they share one table. Their routes are keyed
// with the interface index in the address's second word, which is zero on the wire (RFC 4291 2.5.6).

import { Address, Prefix } from '../addresses.js';
import { Drop } from '../forwarding/drops.js';
import type { NextHopPlan, NextHopType } from './next-hop.js';

const ZONE_WORD: number = 1;

export const ZONE: NextHopType = {
  name: 'zone',
  output(path, packet): void {
    if (packet.key[ZONE_WORD] !== 0 || packet.interfaceIndex === 0) {
      return path.drop(packet, Drop.BeyondScope);
    }
    packet.key[ZONE_WORD] = packet.interfaceIndex;
    path.route(packet);
  },
};

/** Looks the packet up again within the link that it belongs to. */
export function withinZone(): NextHopPlan {
  return { type: ZONE, identity: 'zone' };
}

export function isZoned(address: Address): boolean {
  return address.family === 'ipv6' && address.isLinkLocal;
}

/** The address as the tables know it on one interface; with index 0, as it is on the wire. */
export function inZone(address: Address, interfaceIndex: number): Address {
  return isZoned(address) ? new Address(address.words.with(ZONE_WORD, interfaceIndex)) : address;
}

export function prefixInZone(prefix: Prefix, interfaceIndex: number): Prefix {
  if (!isZoned(prefix.address)) return prefix;
  return new Prefix(inZone(prefix.address, interfaceIndex), Math.max(prefix.length, 64));
}

/** RFC 4007 11.7: fe80::%3/64. */
export function formatZoned({ address, length }: Prefix): string {
  const zone = isZoned(address) ? address.words[ZONE_WORD] : 0;
  return `${inZone(address, 0).toString()}${zone === 0 ? '' : `%${zone}`}/${length}`;
}
