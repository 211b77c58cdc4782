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
