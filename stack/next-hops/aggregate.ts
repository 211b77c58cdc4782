import { Drop } from '../forwarding/drops.js';
import { memberForFlow } from '../forwarding/flow-hash.js';
import type { LogicalInterface } from '../interfaces/logical.js';
import { NONE } from '../memory/layout.js';
import { Hop, type NextHopType } from './next-hop.js';

const enum Member {
  InterfaceIndex,
  Port,
  Size,
}

/** The output of an aggregated device: it gives each finished frame to one member. */
export const AGGREGATE: NextHopType = {
  name: 'aggregate',
  output(path, packet, hop): void {
    const { words } = path;
    const member = memberForFlow(words, hop + Hop.Body, Member.Size, packet);
    if (member === NONE) return path.drop(packet, Drop.DeadNextHop);
    path.transmit(packet, words[member + Member.InterfaceIndex], words[member + Member.Port]);
  },
};

export function encodeAggregate(members: readonly LogicalInterface[]): number[] {
  return [members.length, ...members.flatMap((ifl) => [ifl.index, ifl.device.port])];
}
