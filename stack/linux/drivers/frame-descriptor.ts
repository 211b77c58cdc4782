/** `struct descriptor` of native/packet_io.c, in bytes. Both of our targets are little-endian. */
export const enum Descriptor {
  Offset = 0,
  Length = 4,
  Interface = 8,
  VlanType = 12,
  VlanControl = 14,
  Protocol = 16,
  PacketType = 18,
  // A virtio_net_hdr. Its offsets count from the start of the frame.
  OffloadFlags = 20,
  Segmentation = 21,
  HeaderLength = 22,
  SegmentSize = 24,
  ChecksumStart = 26,
  /** From ChecksumStart. */
  ChecksumOffset = 28,
  Size = 32,
}

export const enum OffloadFlag {
  NeedsChecksum = 1,
}

export const enum PacketType {
  Outgoing = 4,
}
