// Every next hop that sends on an interface asks here whether the packet may leave.

import { Family } from '../interfaces/family-record.js';
import { NONE } from '../memory/layout.js';
import { IcmpError } from '../protocols/icmp-errors.js';
import { admit } from './admit.js';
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
  if (!admit(path, packet, family)) return false;
  if (packet.originated) return true;
  // After the filters, so that what they refuse uses up nobody's allowance.
  const { words } = path;
  if (
    exceeds(path, packet, words[packet.family + Family.InputPolicer]) ||
    exceeds(path, packet, words[family + Family.OutputPolicer])
  ) {
    path.drop(packet, Drop.RateLimited, words[family + Family.InterfaceIndex]);
    return false;
  }
  if (isHop(words, packet, family)) layer.recordHop(packet, words[family + Family.RecordedAddress]);
  return true;
}

function isHop(words: Int32Array, packet: Packet, family: number): boolean {
  return (words[packet.family + Family.SharesHop] | words[family + Family.SharesHop]) === 0;
}

function exceeds(path: Forwarder, packet: Packet, policer: number): boolean {
  return policer !== NONE && !path.police(packet, policer);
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
  } else if (
    packet.bytes[packet.network + layer.hopLimitOffset] <= 1 &&
    isHop(path.words, packet, family)
  ) {
    // RFC 1812 5.3.1, RFC 8200 3
    path.refuse(packet, Drop.TtlExpired, IcmpError.TimeExceeded);
  } else {
    return true;
  }
  return false;
}
