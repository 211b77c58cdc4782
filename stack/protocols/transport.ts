import type { Packet } from '../forwarding/packet.js';

export const enum IpProtocol {
  HopByHop = 0,
  Icmp = 1,
  Igmp = 2,
  Tcp = 6,
  Udp = 17,
  Routing = 43,
  Fragment = 44,
  Esp = 50,
  Ah = 51,
  Icmp6 = 58,
  NoNextHeader = 59,
  DestinationOptions = 60,
  Sctp = 132,
}

export function hasPorts(protocol: IpProtocol): boolean {
  return protocol === IpProtocol.Tcp || protocol === IpProtocol.Udp || protocol === IpProtocol.Sctp;
}

/** TCP, UDP and SCTP all begin this way. */
export const enum Ports {
  Source = 0,
  Destination = 2,
  Size = 4,
}

export const enum Udp {
  Length = 4,
  Checksum = 6,
  Size = 8,
}

export const enum Tcp {
  Sequence = 4,
  Acknowledgment = 8,
  DataOffset = 12,
  Flags = 13,
  Window = 14,
  Checksum = 16,
  Size = 20,
}

export const enum TcpFlag {
  Fin = 0x01,
  Syn = 0x02,
  Reset = 0x04,
  Push = 0x08,
  Ack = 0x10,
  Cwr = 0x80,
}

export const enum Sctp {
  Checksum = 8,
  Size = 12,
}

/** Both ICMPs. */
export const enum Icmp {
  Type = 0,
  Code = 1,
  Checksum = 2,
  /** The identifier and sequence number of an echo, or the MTU or pointer of an error. */
  Rest = 4,
  Sequence = 6,
  Size = 8,
}

export function tcpHeaderLength(packet: Packet): number {
  return (packet.bytes[packet.transport + Tcp.DataOffset] >> 4) * 4;
}
