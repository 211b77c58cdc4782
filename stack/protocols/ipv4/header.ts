import type { Packet } from '../../forwarding/packet.js';
import { foldSum, sumBytes } from '../checksum.js';

/** RFC 791 3.1. */
export const enum Ipv4 {
  VersionAndLength = 0,
  TotalLength = 2,
  Identification = 4,
  Fragment = 6,
  Ttl = 8,
  Protocol = 9,
  Checksum = 10,
  Source = 12,
  Destination = 16,
  Size = 20,
}

export const enum Ipv4Fragment {
  DontFragment = 0x4000,
  More = 0x2000,
  /** In units of eight bytes. */
  OffsetMask = 0x1fff,
}

export function writeHeaderChecksum({ view, network, transport }: Packet): void {
  view.setUint16(network + Ipv4.Checksum, 0);
  view.setUint16(network + Ipv4.Checksum, ~foldSum(sumBytes(view, network, transport)));
}
