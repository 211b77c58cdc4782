// An ICMP error belongs to the flow of the packet that it quotes.

import { Fragment } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { Ipv4, Ipv4Fragment } from '../protocols/ipv4/header.js';
import { Ipv6, Ipv6Fragment } from '../protocols/ipv6/header.js';
import { Icmp, IpProtocol } from '../protocols/transport.js';

/** RFC 792: an error quotes at least this much of the transport header. */
const QUOTED_TRANSPORT: number = 8;

export function isIcmpError(packet: Packet): boolean {
  const { layer } = packet;
  return (
    packet.protocol === layer.icmpProtocol &&
    packet.fragment === Fragment.Whole &&
    layer.isIcmpError(packet.bytes[packet.transport + Icmp.Type])
  );
}

/**
 * Points the packet's offsets at the packet that it quotes, so that the same code can read or
 * rewrite that. Returns false if the quote shows no ports. Either way, call `leaveQuote` after.
 */
export function enterQuote(packet: Packet): boolean {
  const { view } = packet;
  const network = packet.transport + Icmp.Size;
  packet.network = network;
  if (packet.layer.addressWords === 1) {
    if (network + Ipv4.Size > packet.end) return false;
    packet.transport = network + (view.getUint8(network + Ipv4.VersionAndLength) & 0xf) * 4;
    packet.protocol = view.getUint8(network + Ipv4.Protocol);
    const isLater = (view.getUint16(network + Ipv4.Fragment) & Ipv4Fragment.OffsetMask) !== 0;
    if (isLater || packet.transport < network + Ipv4.Size) return false;
  } else {
    packet.transport = network + Ipv6.Size;
    if (packet.transport + Ipv6Fragment.Size > packet.end) return false;
    const next: IpProtocol = view.getUint8(network + Ipv6.NextHeader);
    packet.protocol = next;
    if (next === IpProtocol.Fragment) {
      const field = view.getUint16(packet.transport + Ipv6Fragment.OffsetAndMore);
      if ((field & Ipv6Fragment.OffsetMask) !== 0) return false;
      packet.protocol = view.getUint8(packet.transport + Ipv6Fragment.NextHeader);
      packet.transport += Ipv6Fragment.Size;
    }
  }
  return packet.transport + QUOTED_TRANSPORT <= packet.end;
}

/** `network` is the error's own, as it was before `enterQuote`. */
export function leaveQuote(packet: Packet, network: number): void {
  packet.transport = packet.network - Icmp.Size;
  packet.network = network;
  packet.protocol = packet.layer.icmpProtocol;
}
