import { IpProtocol } from '../transport.js';

/** RFC 8200 3. */
export const enum Ipv6 {
  Version = 0,
  PayloadLength = 4,
  NextHeader = 6,
  HopLimit = 7,
  Source = 8,
  Destination = 24,
  Size = 40,
}

/** RFC 8200 4: how the hop-by-hop, routing and destination options headers begin. */
export const enum Extension {
  NextHeader = 0,
  /** In units of eight bytes, not counting the first eight. */
  Length = 1,
  /** Of a routing header. */
  RoutingType = 2,
  SegmentsLeft = 3,
  Unit = 8,
}

/** RFC 8200 4.5. */
export const enum Ipv6Fragment {
  NextHeader = 0,
  OffsetAndMore = 2,
  Identification = 4,
  Size = 8,
  OffsetMask = 0xfff8,
  More = 1,
}

/**
 * The offset of the first extension header that `accepts`, or 0. The chain, which ends at
 * `transport`, must have been parsed.
 */
export function findExtension(
  bytes: Uint8Array,
  network: number,
  transport: number,
  accepts: (type: IpProtocol, bytes: Uint8Array, at: number) => boolean,
): number {
  let type: IpProtocol = bytes[network + Ipv6.NextHeader];
  for (let at = network + Ipv6.Size; at < transport;) {
    if (accepts(type, bytes, at)) return at;
    const units = type === IpProtocol.Fragment ? 1 : bytes[at + Extension.Length] + 1;
    type = bytes[at + Extension.NextHeader];
    at += units * Extension.Unit;
  }
  return 0;
}
