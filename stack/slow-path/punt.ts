/** Why the packet path hands a packet to the writer's thread. */
export const enum Punt {
  /** A link protocol's frame. The argument is the protocol. */
  Frame,
  /** The argument is the number of a PCB. */
  Local,
  /** The key has no cache entry. The argument is the outgoing interface or, for a group, 0. */
  Resolve,
  /** The key is a neighbour that has not answered. The argument is the outgoing interface. */
  Hold,
  /** The argument is a packed IcmpError. */
  IcmpError,
  /** A finished frame for a software device. The argument is its port. */
  Transmit,
}

/** A punted packet in its ring, in words. Offsets are those of the Packet. The frame follows. */
export const enum PuntRecord {
  /** Of the whole record. 0 marks the unused end of the ring. */
  Words,
  Reason,
  Argument,
  InterfaceIndex,
  Instance,
  LayerSlot,
  Protocol,
  Fragment,
  ToGroup,
  Originated,
  Rewritten,
  Start,
  Network,
  Transport,
  End,
  Segmentation,
  SegmentSize,
  ChecksumStart,
  ChecksumField,
  Key,
  Frame = Key + 8,
}
