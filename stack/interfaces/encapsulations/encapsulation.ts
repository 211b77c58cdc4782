import type { MacAddress } from '../../addresses.js';
import type { Framing } from '../../demux/framing.js';
import type { FamilyName } from '../families/family-type.js';
import type { LogicalInterface } from '../logical.js';

/** What an ifd or an ifl offers to whatever is configured on top of it. */
export interface Link {
  /** The whole link header for a packet of `protocol`, which is named by its ethertype. */
  header(protocol: number, destination?: MacAddress): Buffer;
  /** The demux key of such a packet when it arrives. */
  key(protocol: number): Int32Array;
  /** Our own address, on a link that has them. */
  readonly station: MacAddress | undefined;
  /**
   * Where the header has 16 bits that count the bytes after them. Such a header cannot be repeated
   * in front of each segment, so the link takes no offloaded packets.
   */
  readonly lengthField?: number;
  /** The largest packet that the link allows, whatever its device could take. */
  readonly maxPayload?: number;
}

/** The protocol that brings a link up and watches it. It calls `collectDownFlags` with any news. */
export interface LinkControl {
  readonly isUp: boolean;
  /** For people, such as "authenticating". */
  readonly state: string;
  /** The largest packet that the far end has agreed to take. */
  readonly peerMru?: number;
  /** For a link that agrees on each family separately. */
  carries?(family: FamilyName): boolean;
  /** Called whenever the ifl's `isEnabled`, `isRemoved` or families may have changed. */
  update(): void;
  /** Called by a child that has given up on this link. */
  restart?(): void;
}

/** The bottom layer of link header, which an ifd supplies. */
export interface DeviceEncapsulation {
  /** The kind of link, such as "ethernet". Children are judged by it. */
  readonly offers: string;
  readonly framing: Framing;
  readonly defaultMru: number;
  link(port: number): Link;
}

/** The layer that an ifl adds to its parent's. */
export interface Encapsulation {
  /** For people, and for finding duplicates: no two siblings share one. */
  readonly identifier: string;
  /** The kind of link that it needs beneath it, and the kind that it offers in turn. */
  readonly rides: string;
  readonly offers: string;
  /** It takes the whole of its parent, and so has no siblings. */
  readonly isExclusive?: boolean;
  /** Why it cannot sit on this particular link of the right kind, if there is a reason. */
  objection?(parent: Link): string | undefined;
  link(parent: Link): Link;
  control?(ifl: LogicalInterface): LinkControl;
}
