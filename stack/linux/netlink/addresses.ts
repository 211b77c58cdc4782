import { ignoring } from '../errno.js';
import {
  ADDRESS_FAMILY,
  attribute,
  Attributes,
  familyOf,
  parsePrefix,
  type Part,
} from './attributes.js';
import { Header } from './header.js';
import { Mode, type NetlinkSocket } from './socket.js';

const RTM_NEWADDR = 20;
const RTM_DELADDR = 21;
const RTM_GETADDR = 22;

const ifaddrmsg = new Header({
  family: 'u8',
  prefixLength: 'u8',
  flags: 'u8',
  scope: 'u8',
  linkIndex: 'u32',
});

const IFA_ADDRESS = 1;
const IFA_LOCAL = 2;
const IFA_F_NODAD = 0x02;
const IFA_F_TENTATIVE = 0x40;
const IFA_F_PERMANENT = 0x80;
const RT_SCOPE_UNIVERSE = 0;

export interface Address {
  linkIndex: number;
  address: string;
  prefixLength: number;
  /** Not limited to the link or the host. */
  global: boolean;
  /** Waiting for duplicate address detection, and so not yet usable. */
  tentative: boolean;
  /** It has no lifetime, as a leased or advertised address has. */
  permanent: boolean;
}

export class Addresses {
  constructor(private readonly socket: NetlinkSocket) {}

  /** The IPv4 and IPv6 addresses of one link, or of all. */
  list(linkIndex?: number): Address[] {
    return this.socket
      .dump('list addresses', RTM_GETADDR, [ifaddrmsg.encode({})])
      .flatMap(parseAddress)
      .filter((each) => linkIndex === undefined || each.linkIndex === linkIndex);
  }

  /** Gives a link an address such as `10.0.0.1/24`, without duplicate address detection. */
  ensure(linkIndex: number, prefix: string): void {
    const parts = describe(linkIndex, prefix);
    this.socket.request(`add address ${prefix}`, RTM_NEWADDR, Mode.replace, parts);
  }

  /** Succeeds if the address is already gone. */
  delete(linkIndex: number, prefix: string): void {
    const parts = describe(linkIndex, prefix);
    ignoring(['EADDRNOTAVAIL', 'ENODEV'], () =>
      this.socket.request(`delete address ${prefix}`, RTM_DELADDR, Mode.existing, parts),
    );
  }
}

function describe(linkIndex: number, prefix: string): Part[] {
  const { address, length } = parsePrefix(prefix);
  const family = ADDRESS_FAMILY[familyOf(address)];
  return [
    ifaddrmsg.encode({ family, prefixLength: length, flags: IFA_F_NODAD, linkIndex }),
    attribute.address(IFA_LOCAL, address),
    attribute.address(IFA_ADDRESS, address),
  ];
}

function parseAddress(payload: Buffer): Address[] {
  const { family, prefixLength, flags, scope, linkIndex } = ifaddrmsg.decode(payload);
  if (family !== ADDRESS_FAMILY.ipv4 && family !== ADDRESS_FAMILY.ipv6) return [];
  const attributes = new Attributes(payload, ifaddrmsg.size);
  // Where both are present, IFA_ADDRESS is the far end of a point-to-point link.
  const address = attributes.address(IFA_LOCAL) ?? attributes.address(IFA_ADDRESS);
  if (address === undefined) return [];
  const global = scope === RT_SCOPE_UNIVERSE;
  const tentative = (flags & IFA_F_TENTATIVE) !== 0;
  const permanent = (flags & IFA_F_PERMANENT) !== 0;
  return [{ linkIndex, address, prefixLength, global, tentative, permanent }];
}
