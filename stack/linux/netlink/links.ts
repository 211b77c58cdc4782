import { ignoring, systemError } from '../errno.js';
import type { NetworkNamespace } from '../namespace.js';
import { ADDRESS_FAMILY, attribute, Attributes, type Part } from './attributes.js';
import { Header } from './header.js';
import { Mode, type NetlinkSocket } from './socket.js';
import { vxlanAttributes, type VxlanOptions } from './vxlan.js';

export const RTM_NEWLINK = 16;
export const RTM_DELLINK = 17;
const RTM_GETLINK = 18;
const RTM_SETLINK = 19;

export const ifinfomsg = new Header({
  family: 'u8',
  padding: 'u8',
  type: 'u16',
  index: 'u32',
  flags: 'u32',
  change: 'u32',
});

const IFF_UP = 0x1;
const IFF_RUNNING = 0x40;
const IFF_NOARP = 0x80;
const IFF_PROMISC = 0x100;

const IFLA_ADDRESS = 1;
const IFLA_IFNAME = 3;
const IFLA_MTU = 4;
const IFLA_LINK = 5;
const IFLA_MASTER = 10;
const IFLA_LINKINFO = 18;
const IFLA_IFALIAS = 20;
const IFLA_AF_SPEC = 26;
const IFLA_NET_NS_FD = 28;
const IFLA_CARRIER = 33;
const IFLA_LINK_NETNSID = 37;
const IFLA_GSO_MAX_SIZE = 41;
const IFLA_MAX_MTU = 51;
const IFLA_GSO_IPV4_MAX_SIZE = 63;
const ARPHRD_ETHER = 1;
const IFLA_INFO_KIND = 1;
const IFLA_INFO_DATA = 2;
const VETH_INFO_PEER = 1;
const IFLA_INET_CONF = 1;
const IPV4_DEVCONF_ROUTE_LOCALNET = 26;
const IFLA_INET6_ADDR_GEN_MODE = 8;
const IN6_ADDR_GEN_MODE_EUI64 = 0;
const IN6_ADDR_GEN_MODE_NONE = 1;

export interface Link {
  index: number;
  name: string;
  /** `veth`, `vxlan` and so on. Absent for hardware and loopback. */
  kind?: string;
  mac?: string;
  isEthernet: boolean;
  mtu: number;
  maxMtu: number;
  alias?: string;
  /** Set up by an administrator. */
  up: boolean;
  /** Up, with carrier, and ready to send. The kernel sets this a moment after carrier. */
  running: boolean;
  /** As the driver has it, even while the link is down. A tap has it while it is open. */
  carrier: boolean;
  /** Asked for by an administrator, whatever the sockets and bridges need. */
  promiscuous: boolean;
  /** What a VLAN or the like rests on, if that is in the same namespace. */
  lowerIndex?: number;
  /** A veth's other end, by its index in its own namespace. */
  peerIndex?: number;
  masterIndex?: number;
}

export interface NewLink {
  name: string;
  /** By default, the kernel chooses. */
  index?: number;
  /** Where the link is born. By default, in the socket's namespace. */
  namespace?: NetworkNamespace;
  mac?: string;
  mtu?: number;
}

/** What is left out stays as it is. */
export interface LinkChanges {
  name?: string;
  mac?: string;
  mtu?: number;
  alias?: string;
  up?: boolean;
  arp?: boolean;
  promiscuous?: boolean;
  /** The most that TCP may put in one offloaded frame. */
  largestOffload?: number;
  /** The bridge to join, or 0 to leave. */
  masterIndex?: number;
}

/** A link's index, or its name. */
export type LinkRef = number | string;

export class Links {
  constructor(private readonly socket: NetlinkSocket) {}

  list(): Link[] {
    return this.socket.dump('list links', RTM_GETLINK, [ifinfomsg.encode({})]).map(parseLink);
  }

  /** Fails with ENODEV if there is no such link. */
  get(link: LinkRef): Link {
    const action = `find link ${link}`;
    return parseLink(this.socket.request(action, RTM_GETLINK, Mode.existing, select(link))[0]);
  }

  find(link: LinkRef): Link | undefined {
    return ignoring(['ENODEV'], () => this.get(link));
  }

  /** Older kernels also want the first end's name free in the socket's namespace. */
  addVeth(end: NewLink, peer: NewLink): void {
    this.add(end, 'veth', [attribute.nested(VETH_INFO_PEER, describe(peer))]);
  }

  /** The tunnel's UDP socket stays in this socket's namespace, wherever the device lives. */
  addVxlan(link: NewLink, options: VxlanOptions): void {
    this.add(link, 'vxlan', vxlanAttributes(options));
  }

  addBridge(link: NewLink): void {
    this.add(link, 'bridge', []);
  }

  set(link: LinkRef, changes: LinkChanges): void {
    // A request has one name attribute, so only an index can select a link to rename.
    const index = typeof link === 'number' ? link : this.get(link).index;
    this.socket.request(`change link ${link}`, RTM_SETLINK, Mode.existing, [
      ifinfomsg.encode({ index, ...flagChanges(changes) }),
      attribute.text(IFLA_IFNAME, changes.name),
      attribute.mac(IFLA_ADDRESS, changes.mac),
      attribute.u32(IFLA_MTU, changes.mtu),
      attribute.text(IFLA_IFALIAS, changes.alias),
      attribute.u32(IFLA_GSO_MAX_SIZE, changes.largestOffload),
      attribute.u32(IFLA_GSO_IPV4_MAX_SIZE, changes.largestOffload),
      attribute.u32(IFLA_MASTER, changes.masterIndex),
    ]);
  }

  /**
   * Whether the link gives itself an IPv6 link-local address when it comes up. Without one it
   * sends nothing of its own. Unlike a sysctl, this works where /proc/sys is read-only.
   */
  setLinkLocalAddressing(link: LinkRef, enabled: boolean): void {
    const mode = enabled ? IN6_ADDR_GEN_MODE_EUI64 : IN6_ADDR_GEN_MODE_NONE;
    const ipv6 = attribute.nested(ADDRESS_FAMILY.ipv6, [
      attribute.u8(IFLA_INET6_ADDR_GEN_MODE, mode),
    ]);
    // There is no address to prevent without IPv6 in the kernel, or below its minimum MTU.
    ignoring(enabled ? [] : ['EAFNOSUPPORT'], () =>
      this.socket.request(`change link ${link}`, RTM_SETLINK, Mode.existing, [
        ...select(link),
        attribute.nested(IFLA_AF_SPEC, [ipv6]),
      ]),
    );
  }

  /** Lets packets from and to 127.0.0.0/8 cross the link, as the sysctl `route_localnet` does. */
  routeLoopbackAddresses(link: LinkRef): void {
    const settings = attribute.nested(IFLA_INET_CONF, [
      attribute.u32(IPV4_DEVCONF_ROUTE_LOCALNET, 1),
    ]);
    this.socket.request(`change link ${link}`, RTM_SETLINK, Mode.existing, [
      ...select(link),
      attribute.nested(IFLA_AF_SPEC, [attribute.nested(ADDRESS_FAMILY.ipv4, [settings])]),
    ]);
  }

  /** The link arrives down and without addresses, and may get another index. */
  move(link: LinkRef, namespace: NetworkNamespace): void {
    this.socket.request(`move link ${link}`, RTM_SETLINK, Mode.existing, [
      ...select(link),
      attribute.u32(IFLA_NET_NS_FD, namespace.fd),
    ]);
  }

  /** Succeeds if the link is already gone. Blocks for tens of milliseconds in the kernel. */
  delete(link: LinkRef): void {
    ignoring(['ENODEV'], () =>
      this.socket.request(`delete link ${link}`, RTM_DELLINK, Mode.existing, select(link)),
    );
  }

  private add(link: NewLink, kind: string, data: Part[]): void {
    this.socket.request(`create ${kind} ${link.name}`, RTM_NEWLINK, Mode.create, [
      ...describe(link),
      attribute.nested(IFLA_LINKINFO, [
        attribute.text(IFLA_INFO_KIND, kind),
        attribute.nested(IFLA_INFO_DATA, data),
      ]),
    ]);
  }
}

export function parseLink(payload: Buffer): Link {
  const { type, index, flags } = ifinfomsg.decode(payload);
  const attributes = new Attributes(payload, ifinfomsg.size);
  const kind = attributes.nested(IFLA_LINKINFO).text(IFLA_INFO_KIND);
  const isStacked = kind !== 'veth' && attributes.u32(IFLA_LINK_NETNSID) === undefined;
  return {
    index,
    name: attributes.text(IFLA_IFNAME) ?? '',
    kind,
    mac: attributes.mac(IFLA_ADDRESS),
    isEthernet: type === ARPHRD_ETHER,
    mtu: attributes.u32(IFLA_MTU) ?? 0,
    // 0 means that the driver sets no limit.
    maxMtu: attributes.u32(IFLA_MAX_MTU) || 0xffff,
    alias: attributes.text(IFLA_IFALIAS),
    up: (flags & IFF_UP) !== 0,
    running: (flags & IFF_RUNNING) !== 0,
    carrier: attributes.u8(IFLA_CARRIER) === 1,
    promiscuous: (flags & IFF_PROMISC) !== 0,
    lowerIndex: isStacked ? attributes.u32(IFLA_LINK) : undefined,
    peerIndex: kind === 'veth' ? attributes.u32(IFLA_LINK) : undefined,
    masterIndex: attributes.u32(IFLA_MASTER),
  };
}

/** The kernel's dev_valid_name, and no `%`, which it would replace with a number. */
export function isValidLinkName(name: string): boolean {
  return /^[^/:%\s\0]+$/.test(name) && Buffer.byteLength(name) <= 15 && !/^\.\.?$/.test(name);
}

function select(link: LinkRef): Part[] {
  return typeof link === 'number'
    ? [ifinfomsg.encode({ index: link })]
    : [ifinfomsg.encode({}), attribute.text(IFLA_IFNAME, link)];
}

function describe({ name, index, namespace, mac, mtu }: NewLink): Part[] {
  if (!isValidLinkName(name)) throw systemError('EINVAL', `"${name}" cannot name a link`);
  return [
    ifinfomsg.encode({ index: index ?? 0 }),
    attribute.text(IFLA_IFNAME, name),
    attribute.u32(IFLA_NET_NS_FD, namespace?.fd),
    attribute.mac(IFLA_ADDRESS, mac),
    attribute.u32(IFLA_MTU, mtu),
  ];
}

function flagChanges({ up, arp, promiscuous }: LinkChanges): { flags: number; change: number } {
  const wanted = [
    [IFF_UP, up],
    [IFF_NOARP, arp === undefined ? undefined : !arp],
    [IFF_PROMISC, promiscuous],
  ] as const;
  let flags = 0;
  let change = 0;
  for (const [flag, value] of wanted) {
    if (value !== undefined) change |= flag;
    if (value) flags |= flag;
  }
  return { flags, change };
}
