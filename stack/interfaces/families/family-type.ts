import type { IpFamily } from '../../addresses.js';
import type { Input } from '../../demux/inputs.js';
import type { Solicit } from '../../protocols/neighbours/cache.js';
import type { RouteFamily } from '../../routes/route-table.js';
import type { RouteConfig } from '../../routes/route.js';
import type { PuntedPacket } from '../../slow-path/punted-packet.js';
import type { InterfaceAddress } from '../address.js';
import type { InterfaceFamily } from '../family.js';

export type FamilyName = IpFamily | 'bridge';

/** A protocol that serves a family on links with station addresses, as ARP does IPv4. */
export interface LinkProtocol {
  readonly protocol: number;
  readonly receive: (iff: InterfaceFamily, packet: PuntedPacket) => void;
}

/** What an iff of one type does. */
export interface FamilyType extends RouteFamily {
  readonly name: FamilyName;
  /** Which of an instance's route tables is this family's. */
  readonly slot: number;
  /** Its ethertype. */
  readonly protocol: number;
  /** The kinds of link that it can run on. */
  readonly rides: readonly string[];
  readonly minimumMtu: number;
  readonly input: Input;
  /** It takes frames that are addressed to other stations too. */
  readonly isPromiscuous?: boolean;
  readonly linkProtocols: readonly LinkProtocol[];
  readonly solicit?: Solicit;
  /** Takes the frames that `input` punts under the family's own protocol. */
  readonly receive?: LinkProtocol['receive'];
  /** Told when an iff of this type has come up or gone down. */
  stateChanged?(iff: InterfaceFamily): void;
  /** The shared addresses that an ifa makes us listen to. */
  groupRoutes(ifa: InterfaceAddress): RouteConfig[];
}
