import { depart } from '../forwarding/depart.js';
import type { InterfaceFamily } from '../interfaces/family.js';
import { Punt } from '../slow-path/punt.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

const enum Resolve {
  Family = Hop.Body,
}

export const RESOLVE: NextHopType = {
  name: 'resolve',
  output(path, packet, hop): void {
    if (!depart(path, packet, path.words[hop + Resolve.Family])) return;
    path.punt(packet, Punt.Resolve, path.words[hop + Hop.InterfaceIndex]);
  },
};

/** Asks the slow path to find the destination on this link, and to cache it as a longer route. */
export function resolve(iff: InterfaceFamily): NextHopPlan {
  return {
    type: RESOLVE,
    identity: `resolve ${iff.serial}`,
    detail: iff.ifl.name,
    interfaceIndex: iff.ifl.index,
    dependsOn: iff,
    encode: () => [iff.record],
  };
}
