// A route's incoming-interface check is a next hop in front of its real one. That keeps a trie leaf
// to one word, and the many routes that have no check pay nothing for it.

import { Drop } from '../forwarding/drops.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

const enum Check {
  Incoming = Hop.Body,
  Then,
}

export const INCOMING_CHECK: NextHopType = {
  name: 'incoming-check',
  output(path, packet, hop): void {
    if (packet.originated || packet.interfaceIndex === path.words[hop + Check.Incoming]) {
      path.output(packet, path.words[hop + Check.Then]);
    } else {
      path.drop(packet, Drop.WrongInterface);
    }
  },
};

export function arrivingOn(interfaceIndex: number, nextHop: NextHopPlan): NextHopPlan {
  return {
    type: INCOMING_CHECK,
    identity: `incoming ${interfaceIndex} ${nextHop.identity}`,
    detail: `index ${interfaceIndex}`,
    members: [nextHop],
    encode: ([member]) => [interfaceIndex, member.id],
  };
}
