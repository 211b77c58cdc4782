import { Prefix } from '../../addresses.js';
import { ipv6Input } from '../../demux/inputs.js';
import { discard } from '../../next-hops/discard.js';
import { local, receiveOnly } from '../../next-hops/local.js';
import { reject } from '../../next-hops/reject.js';
import { isZoned, withinZone } from '../../next-hops/zone.js';
import { EtherType } from '../../protocols/ethernet.js';
import { IPV6 } from '../../protocols/ipv6/layer.js';
import { solicitByNd, solicitedNodeOf } from '../../protocols/neighbours/nd.js';
import type { FamilyType } from './family-type.js';
import { formatIpKey } from './ip-keys.js';

export const IPV6_FAMILY: FamilyType = {
  name: 'ipv6',
  slot: IPV6.slot,
  protocol: EtherType.Ipv6,
  rides: ['ethernet', 'packets'],
  // RFC 8200 5
  minimumMtu: 1280,
  keyBits: 256,
  input: ipv6Input,
  linkProtocols: [],
  solicit: solicitByNd,
  formatKey: (key) => formatIpKey(key, IPV6.addressWords),

  permanentRoutes: () => [
    { prefix: Prefix.parse('::/0'), nextHop: reject('no-route') },
    // RFC 4291 2.5.2 and 2.5.3: the unspecified and loopback addresses.
    { prefix: Prefix.parse('::/127'), nextHop: discard() },
    { prefix: Prefix.parse('fe80::/10'), nextHop: withinZone() },
    { prefix: Prefix.parse('ff00::/8'), nextHop: discard() },
    // RFC 4291 2.8: all nodes, and all routers.
    { prefix: Prefix.parse('ff02::1/128'), nextHop: receiveOnly() },
    { prefix: Prefix.parse('ff02::2/128'), nextHop: receiveOnly() },
  ],

  groupRoutes({ iff, local: address, destination: subnet }) {
    const routes = [];
    if (iff.ifl.station) {
      routes.push({ prefix: new Prefix(solicitedNodeOf(address)), nextHop: receiveOnly() });
    }
    // RFC 4291 2.6.1: the subnet-router anycast address, which RFC 6164 6 spares a /127.
    const isSubnet = !iff.ifl.isPointToPoint && subnet?.contains(address) && subnet.length < 127;
    if (subnet && isSubnet && !isZoned(address)) {
      routes.push({ prefix: new Prefix(subnet.address), nextHop: local() });
    }
    return routes;
  },
};
