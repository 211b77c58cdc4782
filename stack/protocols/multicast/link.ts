import { Address, type IpFamily, type MacAddress } from '../../addresses.js';
import type { InterfaceFamily } from '../../interfaces/family.js';
import { selectSource } from '../../interfaces/source-selection.js';
import type { NextHopPlan } from '../../next-hops/next-hop.js';
import { unicast } from '../../next-hops/unicast.js';
import { icmpDatagram } from '../icmp.js';
import { LINK_LOCAL_PREFIX, withInterfaceId } from '../ipv6/interface-id.js';
import { IpProtocol } from '../transport.js';
import { ALL_NODES, groupStation } from './groups.js';

/** A peer speaks for all of its own links. */
const QUOTAS = { link: 256, peer: 4096 } as const;

/** The stations that one multicast packet reaches: all of an iff's, or one `peer` among them. */
export class MulticastLink {
  constructor(
    readonly iff: InterfaceFamily,
    readonly peer?: MacAddress,
  ) {}

  get family(): IpFamily {
    return this.iff.type.name as IpFamily;
  }

  /** With no second listener to ask about, a leave takes effect at once. */
  get hasOneListener(): boolean {
    return this.peer !== undefined || this.iff.ifl.isPointToPoint;
  }

  /** How many groups it may join, and to how many pairs of source and group it may send. */
  get quota(): number {
    return this.peer ? QUOTAS.peer : QUOTAS.link;
  }

  /** The source of its IGMP or MLD messages (RFC 3376 4.2.13, RFC 3810 5.1.14). */
  get ownAddress(): Address {
    const { iff, family } = this;
    const chosen = selectSource(iff.instance, ALL_NODES[family], iff);
    if (family === 'ipv4') return chosen ?? Address.unspecified(family);
    if (chosen?.isLinkLocal) return chosen;
    return withInterfaceId(LINK_LOCAL_PREFIX, iff) ?? Address.unspecified(family);
  }

  nextHopTo(group: Address): NextHopPlan {
    return unicast(this.iff, this.peer ?? groupStation(group));
  }

  // RFC 3376 4, RFC 3810 5
  send(message: Buffer, destination: Address): void {
    const { iff, ownAddress: source } = this;
    if (!iff.isUp) return;
    let datagram = icmpDatagram(source, destination, message);
    // IGMP's checksum is where ICMP's is, and covers the same.
    if (this.family === 'ipv4') datagram = { ...datagram, protocol: IpProtocol.Igmp };
    iff.stack.originator.send(
      { ...datagram, hopLimit: 1, routerAlert: true },
      { instance: iff.instance.index, zone: iff.ifl.index, nextHop: this.nextHopTo(destination) },
    );
  }
}
