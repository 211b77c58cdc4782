import { Prefix } from '../../addresses.js';
import { ipv4Input } from '../../demux/inputs.js';
import { discard } from '../../next-hops/discard.js';
import { broadcast, receiveOnly } from '../../next-hops/local.js';
import { reject } from '../../next-hops/reject.js';
import { EtherType } from '../../protocols/ethernet.js';
import { IPV4 } from '../../protocols/ipv4/layer.js';
import { receiveArp, solicitByArp } from '../../protocols/neighbours/arp.js';
import type { FamilyType } from './family-type.js';
import { formatIpKey } from './ip-keys.js';

export const IPV4_FAMILY: FamilyType = {
  name: 'ipv4',
  slot: IPV4.slot,
  protocol: EtherType.Ipv4,
  rides: ['ethernet', 'packets'],
  // RFC 791 3.2
  minimumMtu: 68,
  keyBits: 64,
  input: ipv4Input,
  linkProtocols: [{ protocol: EtherType.Arp, receive: receiveArp }],
  solicit: solicitByArp,
  formatKey: (key) => formatIpKey(key, IPV4.addressWords),

  permanentRoutes: () => [
    { prefix: Prefix.parse('0.0.0.0/0'), nextHop: reject('no-route') },
    // RFC 1812 5.3.7: these are never forwarded, even beneath a default route.
    { prefix: Prefix.parse('0.0.0.0/8'), nextHop: discard() },
    { prefix: Prefix.parse('127.0.0.0/8'), nextHop: discard() },
    // RFC 1122 3.3.6: the old form of the limited broadcast, and the standard one.
    { prefix: Prefix.parse('0.0.0.0/32'), nextHop: broadcast() },
    { prefix: Prefix.parse('255.255.255.255/32'), nextHop: broadcast() },
    { prefix: Prefix.parse('224.0.0.0/4'), nextHop: discard() },
    { prefix: Prefix.parse('224.0.0.1/32'), nextHop: receiveOnly() },
  ],

  groupRoutes({ iff, local, destination: subnet }) {
    // RFC 3021: a /31 has no broadcast address.
    if (iff.ifl.isPointToPoint || !subnet?.contains(local) || subnet.length > 30) return [];
    return [subnet.address, subnet.last].map((address) => ({
      prefix: new Prefix(address),
      nextHop: broadcast(),
      checkIncoming: true,
    }));
  },
};
