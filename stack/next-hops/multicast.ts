import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import type { Packet } from '../forwarding/packet.js';
import { replicate } from '../forwarding/replicate.js';
import { NONE } from '../memory/layout.js';
import { IpProtocol } from '../protocols/transport.js';
import { receiveShared } from './local.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

const enum Group {
  /** A next hop, or NONE. */
  Then = Hop.Body,
}

export const enum MulticastList {
  /** Set by readers and cleared by the writer, which ages the cache by it. */
  Used = Hop.Body,
  Count,
  Members,
}

export const MULTICAST_GROUP: NextHopType = {
  name: 'multicast-group',
  output(path, packet, hop): void {
    const then = path.words[hop + Group.Then];
    const goesOn = then !== NONE && !packet.originated && !staysOnLink(packet);
    // Local delivery is free to rewrite the packet that it is given.
    receiveShared(path, goesOn ? replicate(path, packet) : packet);
    if (goesOn) path.output(packet, then);
  },
};

export const MULTICAST_LIST: NextHopType = {
  name: 'multicast-list',
  output(path, packet, hop): void {
    const { words } = path;
    if (!mayRouteToGroup(path, packet)) return;
    if (words[hop + MulticastList.Used] === 0) path.raiseFlag(hop + MulticastList.Used);
    const count = words[hop + MulticastList.Count];
    if (count === 0) return path.drop(packet, Drop.NoGroupMembers);
    for (let i = 0; i < count; i++) {
      const copy = i === count - 1 ? packet : replicate(path, packet);
      path.output(copy, words[hop + MulticastList.Members + i]);
    }
  },
};

function staysOnLink(packet: Packet): boolean {
  const { layer } = packet;
  return (
    packet.bytes[packet.network + layer.hopLimitOffset] <= 1 || layer.hasLinkScopedSource(packet)
  );
}

/** Returns false if it has disposed of the packet. */
export function mayRouteToGroup(path: Forwarder, packet: Packet): boolean {
  const protocol: IpProtocol = packet.protocol;
  packet.toGroup = true;
  if (packet.originated) {
    path.drop(packet, Drop.NoRoute);
  } else if (!staysOnLink(packet)) {
    return true;
  } else if (protocol === IpProtocol.Igmp || protocol === IpProtocol.Icmp6) {
    // RFC 2236 9, RFC 2710 3: a legacy report goes to the group that it is about.
    receiveShared(path, packet);
  } else {
    path.drop(
      packet,
      packet.layer.hasLinkScopedSource(packet) ? Drop.BeyondScope : Drop.TtlExpired,
    );
  }
  return false;
}

/** A group that we listen to ourselves. The packet then goes on to `nextHop`, if there is one. */
export function multicastGroup(nextHop?: NextHopPlan): NextHopPlan {
  return {
    type: MULTICAST_GROUP,
    identity: `group ${nextHop?.identity ?? ''}`,
    members: nextHop ? [nextHop] : [],
    encode: ([member]) => [member?.id ?? NONE],
  };
}

/** Gives a copy to each member. Lists with one `name` are one next hop, whatever their members. */
export function multicastList(name: string, members: readonly NextHopPlan[]): NextHopPlan {
  return {
    type: MULTICAST_LIST,
    identity: `list ${name}`,
    detail: members.map((member) => member.detail).join(', '),
    members,
    encode: (installed) => [1, installed.length, ...installed.map(({ id }) => id)],
  };
}
