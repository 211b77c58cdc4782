import type { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import type { Packet } from '../forwarding/packet.js';

/** The words of a demux key. Those that a link does not use are zero. */
export const enum Key {
  Port,
  /** The ethertype, or its like. */
  Protocol,
  /** A session number, above the first two bytes of the far end's station address. */
  PeerHigh,
  PeerLow,
  /** What divides a device into links: VLAN tags, a DLCI, a VPI and VCI. Last, so that none collide. */
  Circuit,
  Size,
}

/** The protocol under which a station that may send on a link is filed. No frame carries it. */
export const KNOWN_STATION: number = -1;

/** The protocol of an entry for whatever no other entry of its link takes. IEEE reserves it. */
export const ANY_PROTOCOL: number = 0xffff;

/** The circuit of an entry that gives all of a port's frames to the port in its argument. */
export const WHOLE_PORT: number = -1;

/** In place of an entry's own station address: frames for any station are ours. */
export const ANY_STATION: number = -1;

/** How one kind of device's frames are read, without reference to any configuration. */
export interface Framing {
  /** Fills in the key after `Port`, and sets `packet.network`. Returns false for a short frame. */
  extractKey(packet: Packet, key: Int32Array): boolean;
  /** Judges the station addresses of a frame that matched the entry at `match`. */
  admit(path: Forwarder, packet: Packet, match: number): Drop;
}
