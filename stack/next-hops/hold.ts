import type { Address } from '../addresses.js';
import { depart } from '../forwarding/depart.js';
import type { InterfaceFamily } from '../interfaces/family.js';
import { Punt } from '../slow-path/punt.js';
import { Hop, type NextHopType } from './next-hop.js';

const enum Hold {
  Family = Hop.Body,
  Neighbour,
}

/** A neighbour whose station address is not known yet. Its packets wait in the slow path. */
export const HOLD: NextHopType = {
  name: 'hold',
  output(path, packet, hop): void {
    const { words } = path;
    if (!depart(path, packet, words[hop + Hold.Family])) return;
    for (let i = 0; i < packet.layer.addressWords; i++) {
      packet.key[i] = words[hop + Hold.Neighbour + i];
    }
    path.punt(packet, Punt.Hold, words[hop + Hop.InterfaceIndex]);
  },
};

export function encodeHold(iff: InterfaceFamily, neighbour: Address): number[] {
  return [iff.record, ...neighbour.words];
}
