/**
 * What the packet path knows of an iff. Only its demux entry and its next hops point here, and both
 * go when it does. Each word can be changed on its own.
 */
export const enum Family {
  InterfaceIndex,
  /** Where the lookup of an arriving packet begins. */
  Instance,
  CheckSource,
  StrictSourceRoutes,
  Overlay,
  SharesHop,
  Mtu,
  Port,
  /** The next hop that takes finished frames in the port's stead, for a device made of others. */
  Output,
  Offloads,
  /** The link's `lengthField`, or 0. */
  LengthField,
  /** Whether a bridge has room for more stations on this port. */
  Learns,
  /** For IPv4's record route and timestamp options. */
  RecordedAddress,
  // The addresses of what `Guards` attaches, or NONE.
  InputFilter,
  OutputFilter,
  LocalInputFilter,
  LocalOutputFilter,
  InputPolicer,
  OutputPolicer,
  Alias,
  ForgedSources,
  Size,
}
