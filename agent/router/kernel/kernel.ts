import type { Address, MacAddress, Prefix } from '../../../stack/addresses.js';
import type { Driver } from '../../../stack/devices/driver.js';
import type { UplinkKernel } from '../../uplinks/kernel/uplink-kernel.js';
import type { FlowPort, TrackedFlow } from '../../../stack/linux/netlink/netfilter/conntrack.js';
import type { NftTable } from '../../../stack/linux/netlink/netfilter/table.js';
import type { RoutingRule } from '../../../stack/linux/netlink/routing-rules.js';

/** The node's end of the host link. */
export const HOST_END = 'podrouter0';
/** Our nftables table in the node's namespace. */
export const NODE_TABLE = 'podrouter';
/** Leads the packets that our table marks as replies to `EGRESS_MAC`. */
export const REPLY_RULE: RoutingRule = { priority: 9, markBit: 1 << 27, table: 0x7072 };

/** A link in the private namespace. */
export interface KernelLink {
  /** Differs from that of an earlier link of the same name. */
  readonly index: number;
  readonly driver: Driver;
}

/** The node's end of the host link. */
export interface HostEnd {
  readonly mac: MacAddress;
  readonly mtu: number;
  readonly addresses: readonly Address[];
  /** What the node sends to the stack, from its address of the same family. */
  readonly destinations: readonly Prefix[];
  /** The part of those that is this node's own. */
  readonly podRanges: readonly Prefix[];
}

export interface TunnelEnd {
  readonly vni: number;
  readonly local: Address;
  readonly mac: MacAddress;
  readonly mtu: number;
}

/** All that the router asks of the operating system, so that it can also run in memory. */
export interface Kernel {
  readonly uplinks: UplinkKernel;
  readonly nodeTable: Omit<NftTable, 'remove'>;
  link(name: string): KernelLink | undefined;
  linkNames(): string[];
  /** Succeeds if the link is already gone. */
  deleteLink(name: string): void;
  /** Adopts the veth if it exists, and mends the node's end. */
  ensureHostLink(name: string, end: HostEnd): KernelLink;
  /** Adopts the VXLAN device if it is as described, and otherwise replaces it. */
  ensureTunnel(name: string, end: TunnelEnd): KernelLink;
  /** Frames for `mac` go to `remote`, and frames from `mac` are accepted from there alone. */
  setTunnelPeer(tunnel: KernelLink, mac: MacAddress, remote: Address): void;
  deleteTunnelPeer(tunnel: KernelLink, mac: MacAddress, remote: Address): void;
  /** The MTU of the node's interface that has this address, if one has. */
  mtuAt(address: Address): number | undefined;
  /** Those of every interface in the node's own namespace. */
  nodeAddresses(): readonly Address[];
  /** Has the node's kernel translate these flows afresh. */
  forgetFlows(port: FlowPort, isStale: (flow: TrackedFlow) => boolean): void;
  watch(listener: KernelListener): void;
}

export interface KernelListener {
  /** A link has left the private namespace. Without a name, any may have. */
  linkGone(name?: string): void;
  /** Some link of the node's own namespace has changed. */
  nodeLinksChanged(): void;
  nodeAddressesChanged(): void;
}
