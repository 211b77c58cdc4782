import { ignoring } from '../errno.js';
import {
  ADDRESS_FAMILY,
  attribute,
  Attributes,
  type Family,
  familyOf,
  parsePrefix,
  type Part,
} from './attributes.js';
import { Header } from './header.js';
import { Mode, type NetlinkSocket } from './socket.js';

const RTM_NEWROUTE = 24;
const RTM_DELROUTE = 25;
const RTM_GETROUTE = 26;

const rtmsg = new Header({
  family: 'u8',
  destinationLength: 'u8',
  sourceLength: 'u8',
  tos: 'u8',
  table: 'u8',
  protocol: 'u8',
  scope: 'u8',
  type: 'u8',
  flags: 'u32',
});

const RTA_DST = 1;
const RTA_SRC = 2;
const RTA_OIF = 4;
const RTA_GATEWAY = 5;
const RTA_PRIORITY = 6;
const RTA_PREFSRC = 7;
const RTA_METRICS = 8;
const RTA_TABLE = 15;
const RTAX_MTU = 2;

const RT_TABLE_MAIN = 254;
const RTPROT_STATIC = 4;
const RT_SCOPE_UNIVERSE = 0;
const RT_SCOPE_LINK = 253;
const RT_SCOPE_NOWHERE = 255;
const RTNH_F_ONLINK = 4;
const RTM_F_CLONED = 0x200;

/** In the order of the kernel's RTN_ values. */
const ROUTE_TYPES = [
  'unspecified',
  'unicast',
  'local',
  'broadcast',
  'anycast',
  'multicast',
  'blackhole',
  'unreachable',
  'prohibit',
  'throw',
] as const;

export interface Route {
  /** A prefix, such as `0.0.0.0/0`. */
  destination: string;
  /** By default, unicast. */
  type?: (typeof ROUTE_TYPES)[number];
  linkIndex?: number;
  gateway?: string;
  /** The gateway is on the link, although no route says so. */
  onLink?: boolean;
  /** The preferred source address. */
  source?: string;
  metric?: number;
  mtu?: number;
  /** By default, the main table. */
  table?: number;
  /** Who made the route. By default, `static`. */
  protocol?: number;
}

export class Routes {
  constructor(private readonly socket: NetlinkSocket) {}

  /** The IPv4 and IPv6 routes of a table. A multipath route shows no link or gateway. */
  list(table: number | 'all' = RT_TABLE_MAIN): Route[] {
    return Object.values(ADDRESS_FAMILY)
      .flatMap((family) =>
        this.socket
          .dump('list routes', RTM_GETROUTE, [rtmsg.encode({ family })])
          .filter((payload) => isConfigured(payload, family)),
      )
      .map(parseRoute)
      .filter((route) => table === 'all' || route.table === table);
  }

  /** What the kernel would do with a packet to `address`, or undefined if it would refuse. */
  get(address: string, source?: string): Route | undefined {
    const parts = [
      rtmsg.encode({ family: ADDRESS_FAMILY[familyOf(address)] }),
      attribute.address(RTA_DST, address),
      attribute.address(RTA_SRC, source),
    ];
    // In turn: no route, and one of type unreachable, prohibit or blackhole.
    return ignoring(['ENETUNREACH', 'EHOSTUNREACH', 'EACCES', 'EINVAL'], () =>
      parseRoute(this.socket.request(`look up ${address}`, RTM_GETROUTE, Mode.existing, parts)[0]),
    );
  }

  /** Fails with EEXIST if a route has this destination and metric. */
  add(route: Route): void {
    this.write(route, Mode.create);
  }

  /** Adds the route, in place of any that has this destination and metric. */
  ensure(route: Route): void {
    this.write(route, Mode.replace);
  }

  /** Deletes the route that matches every field given. Succeeds if there is none. */
  delete(route: Route): void {
    const parts = describe(route, RT_SCOPE_NOWHERE);
    ignoring(['ESRCH', 'ENODEV'], () =>
      this.socket.request(`delete route ${route.destination}`, RTM_DELROUTE, Mode.existing, parts),
    );
  }

  private write(route: Route, mode: number): void {
    const direct = route.linkIndex !== undefined && route.gateway === undefined;
    const parts = describe(
      { type: 'unicast', protocol: RTPROT_STATIC, ...route },
      direct ? RT_SCOPE_LINK : RT_SCOPE_UNIVERSE,
    );
    this.socket.request(`add route ${route.destination}`, RTM_NEWROUTE, mode, parts);
  }
}

function describe(route: Route, scope: number): Part[] {
  const { address, length } = parsePrefix(route.destination);
  return [
    rtmsg.encode({
      family: ADDRESS_FAMILY[familyOf(address)],
      destinationLength: length,
      protocol: route.protocol,
      scope,
      type: ROUTE_TYPES.indexOf(route.type ?? 'unspecified'),
      flags: route.onLink ? RTNH_F_ONLINK : 0,
    }),
    attribute.u32(RTA_TABLE, route.table ?? RT_TABLE_MAIN),
    attribute.address(RTA_DST, address),
    attribute.u32(RTA_OIF, route.linkIndex),
    attribute.address(RTA_GATEWAY, route.gateway),
    attribute.address(RTA_PREFSRC, route.source),
    attribute.u32(RTA_PRIORITY, route.metric),
    attribute.nested(RTA_METRICS, [attribute.u32(RTAX_MTU, route.mtu)]),
  ];
}

/** A dump also holds cached path MTUs, and every other family if the kernel lacks this one. */
function isConfigured(payload: Buffer, family: number): boolean {
  const header = rtmsg.decode(payload);
  return header.family === family && (header.flags & RTM_F_CLONED) === 0;
}

const ANY_ADDRESS: Record<Family, string> = { ipv4: '0.0.0.0', ipv6: '::' };

function parseRoute(payload: Buffer): Route {
  const header = rtmsg.decode(payload);
  const attributes = new Attributes(payload, rtmsg.size);
  const family = header.family === ADDRESS_FAMILY.ipv4 ? 'ipv4' : 'ipv6';
  const address = attributes.address(RTA_DST) ?? ANY_ADDRESS[family];
  return {
    destination: `${address}/${header.destinationLength}`,
    type: ROUTE_TYPES[header.type],
    linkIndex: attributes.u32(RTA_OIF),
    gateway: attributes.address(RTA_GATEWAY),
    onLink: (header.flags & RTNH_F_ONLINK) !== 0,
    source: attributes.address(RTA_PREFSRC),
    metric: attributes.u32(RTA_PRIORITY),
    mtu: attributes.nested(RTA_METRICS).u32(RTAX_MTU),
    table: attributes.u32(RTA_TABLE) ?? header.table,
    protocol: header.protocol,
  };
}
