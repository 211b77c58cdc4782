/** RFC 2516 4. */
export const enum Pppoe {
  VersionAndType = 0,
  Code = 1,
  Session = 2,
  Length = 4,
  Size = 6,
  /** Of the PPP protocol field, which follows in a session. */
  ProtocolSize = 2,
}

export const PPPOE_VERSION_AND_TYPE: number = 0x11;
