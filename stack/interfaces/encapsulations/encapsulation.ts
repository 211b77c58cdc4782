import type { MacAddress } from '../../addresses.js';
import type { Framing } from '../../demux/framing.js';

/** What an ifd or an ifl offers to whatever is configured on top of it. */
export interface Link {
  /** The whole link header for a packet of `protocol`, which is named by its ethertype. */
  header(protocol: number, destination?: MacAddress): Buffer;
  /** The demux key of such a packet when it arrives. */
  key(protocol: number): Int32Array;
  /** Our own address, on a link that has them. */
  readonly station: MacAddress | undefined;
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
  /** Why it cannot sit on this particular link of the right kind, if there is a reason. */
  objection?(parent: Link): string | undefined;
  link(parent: Link): Link;
}
