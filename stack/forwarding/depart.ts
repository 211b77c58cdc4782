// Every next hop that sends on an interface asks here whether the packet may leave.

import { Family } from '../interfaces/family-record.js';
import { IcmpError } from '../protocols/icmp-errors.js';
import { Drop } from './drops.js';
import type { Forwarder } from './forwarder.js';
import { largestPacket } from './offload.js';
import type { Packet } from './packet.js';

/** Returns false if it has dropped the packet. */
export function depart(path: Forwarder, packet: Packet, family: number): boolean {
  const { layer } = packet;
  if (!packet.originated && !mayForward(path, packet, family)) return false;
  const mtu = path.words[family + Family.Mtu];
  if (largestPacket(packet) > mtu && !layer.mayFragment(packet)) {
    path.refuse(packet, Drop.TooBig, IcmpError.TooBig, mtu);
    return false;
  }
  if (!packet.originated) layer.recordHop(packet, path.words[family + Family.RecordedAddress]);
  return true;
}

function mayForward(path: Forwarder, packet: Packet, family: number): boolean {
  const { layer } = packet;
  const leavesLink = path.words[family + Family.InterfaceIndex] !== packet.interfaceIndex;
  if (packet.toGroup && !layer.hasGroupDestination(packet)) {
    // RFC 1812 5.3.4
    path.drop(packet, Drop.LinkBroadcast);
  } else if (layer.hasUnspecifiedSource(packet)) {
    // RFC 1812 5.3.7, RFC 4291 2.5.2
    path.drop(packet, Drop.MartianSource);
  } else if (leavesLink && layer.hasLinkScopedSource(packet)) {
    // RFC 4007 9
    path.refuse(packet, Drop.BeyondScope, IcmpError.BeyondScope);
  } else if (packet.bytes[packet.network + layer.hopLimitOffset] <= 1) {
    // RFC 1812 5.3.1, RFC 8200 3
    path.refuse(packet, Drop.TtlExpired, IcmpError.TimeExceeded);
  } else {
    return true;
  }
  return false;
}
