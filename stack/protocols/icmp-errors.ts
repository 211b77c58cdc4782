// Which ICMP errors exist, and when one may be sent. The slow path builds them: see icmp.ts.

import { Fragment } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { Icmp } from './transport.js';

export const enum IcmpError {
  NoRoute,
  HostUnreachable,
  ProtocolUnreachable,
  PortUnreachable,
  Prohibited,
  BeyondScope,
  SourceRouteFailed,
  /** Its detail is the MTU. */
  TooBig,
  TimeExceeded,
  ReassemblyTimeout,
}

/** No error quotes more of a packet than this (RFC 4443 2.4(c)). */
export const MAX_QUOTE: number = 1232;

/** An error and its detail travel to the slow path as one word. */
export function packIcmpError(error: IcmpError, detail: number): number {
  return (detail << 8) | error;
}

export function unpackIcmpError(word: number): { error: IcmpError; detail: number } {
  return { error: word & 0xff, detail: word >>> 8 };
}

/** RFC 1812 4.3.2.7, RFC 4443 2.4(e). */
export function mayReport(packet: Packet, error: IcmpError): boolean {
  const { layer } = packet;
  if (packet.fragment === Fragment.Later || layer.hasUnspecifiedSource(packet)) return false;
  // IPv6 path MTU discovery must work for multicast too.
  if (packet.toGroup && !(error === IcmpError.TooBig && layer.name === 'ipv6')) return false;
  if (packet.protocol !== layer.icmpProtocol) return true;
  return (
    packet.transport < packet.end && !layer.isIcmpError(packet.bytes[packet.transport + Icmp.Type])
  );
}
