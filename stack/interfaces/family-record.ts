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
  Mtu,
  Port,
  Offloads,
  /** For IPv4's record route and timestamp options. */
  RecordedAddress,
  Size,
}
