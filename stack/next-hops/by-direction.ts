import type { MacAddress } from '../addresses.js';
import { Drop } from '../forwarding/drops.js';
import type { Packet } from '../forwarding/packet.js';
import { NONE } from '../memory/layout.js';
import { Ethernet } from '../protocols/ethernet.js';
import { Direction } from '../sessions/layout.js';
import { directionOf } from '../sessions/session-table.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

const enum ByDirection {
  Onward = Hop.Body,
  Replies,
  StationHigh,
  StationLow,
}

export interface Directions {
  /** For packets that open a flow, or go the way that it was opened. */
  readonly onward: NextHopPlan;
  /** The way back to where such flows come from. The source check takes it for the route's. */
  readonly replies: NextHopPlan;
  /** A neighbour that tracks flows itself sends replies to this station. They never open one. */
  readonly replyStation: MacAddress;
}

export const BY_DIRECTION: NextHopType = {
  name: 'by-direction',
  output(path, packet, hop): void {
    const { words } = path;
    const { match } = packet.flow;
    if (match === NONE && isForReplyStation(packet, words, hop)) {
      return path.drop(packet, Drop.StrayReply);
    }
    const isReply = match !== NONE && directionOf(match) === Direction.Reply;
    path.output(packet, words[hop + (isReply ? ByDirection.Replies : ByDirection.Onward)]);
  },
};

function isForReplyStation(packet: Packet, words: Int32Array, hop: number): boolean {
  const station = packet.start + Ethernet.Destination;
  return (
    !packet.originated &&
    packet.view.getUint16(station) === words[hop + ByDirection.StationHigh] &&
    packet.view.getInt32(station + 2) === words[hop + ByDirection.StationLow]
  );
}

/**
 * For a host whose own flows can come back in through a neighbour's NAT. Replies to those must
 * return through the NAT, and not take the short way to the host.
 */
export function byDirection({ onward, replies, replyStation }: Directions): NextHopPlan {
  const described = (plan: NextHopPlan): string => `${plan.type.name} ${plan.detail ?? ''}`;
  return {
    type: BY_DIRECTION,
    identity: `by-direction ${replyStation.toString()} ${onward.identity} or ${replies.identity}`,
    detail: `${described(onward)}; replies ${described(replies)}`,
    interfaceIndex: replies.interfaceIndex,
    members: [onward, replies],
    encode: (members) => [...members.map(({ id }) => id), replyStation.high, replyStation.low],
  };
}
