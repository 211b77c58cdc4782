import { Address, type MacAddress, Prefix } from '../../../stack/addresses.js';
import { limitOffloads } from '../../../stack/linux/link-offloads.js';
import { NetworkNamespace } from '../../../stack/linux/namespace.js';
import {
  type ForwardingEntry,
  type Link,
  type LinkChanges,
  Netlink,
  watchAddresses,
  watchLinks,
} from '../../../stack/linux/netlink/index.js';
import { VXLAN_PORT } from '../../resources/kinds/logical-interface.js';
import { LinuxUplinks } from '../../uplinks/kernel/linux-uplinks.js';
import {
  type FlowPort,
  forgetFlows,
  type TrackedFlow,
} from '../../../stack/linux/netlink/netfilter/conntrack.js';
import { openNetfilter } from '../../../stack/linux/netlink/netfilter/message.js';
import { NftTable } from '../../../stack/linux/netlink/netfilter/table.js';
import { EGRESS_GATEWAYS, EGRESS_MAC, GATEWAY_MAC, GATEWAYS } from '../address-plan.js';
import {
  HOST_END,
  type HostEnd,
  type Kernel,
  type KernelLink,
  type KernelListener,
  NODE_TABLE,
  REPLY_RULE,
  type TunnelEnd,
} from './kernel.js';

/** How long the kernel remembers a stranger that the stack refuses anyway. */
const STRANGER_SECONDS = 10;
/** kube-proxy in IPVS mode puts every Service's addresses on this device. */
const IPVS_DEVICE = 'kube-ipvs0';

export class LinuxKernel implements Kernel {
  readonly uplinks: LinuxUplinks;
  private readonly node = new Netlink();
  private readonly stack: Netlink;
  private readonly netfilter = openNetfilter();
  readonly nodeTable = new NftTable(this.netfilter, NODE_TABLE);
  private hostEndShape?: string;
  private addresses?: readonly Address[];

  constructor(
    private readonly privateNamespace: NetworkNamespace,
    stateDir: string,
  ) {
    this.uplinks = new LinuxUplinks(stateDir, privateNamespace);
    this.stack = new Netlink(privateNamespace);
  }

  link(name: string): KernelLink | undefined {
    const link = this.stack.links.find(name);
    return link && driven(link);
  }

  linkNames(): string[] {
    return this.stack.links.list().map(({ name }) => name);
  }

  deleteLink(name: string): void {
    this.stack.links.delete(name);
  }

  ensureHostLink(name: string, end: HostEnd): KernelLink {
    const { node, stack, privateNamespace: namespace } = this;
    const [mac, mtu] = [end.mac.toString(), end.mtu];
    if (!stack.links.find(name)) {
      if (node.links.find(HOST_END)) {
        throw new Error(`${HOST_END} belongs to an agent with another state directory`);
      }
      node.links.addVeth({ name: HOST_END, mac, mtu }, { name, mtu, namespace });
      node.links.setLinkLocalAddressing(HOST_END, false);
    }
    const link = adjust(stack, name, { mtu, up: true });
    this.configureHostEnd(adjust(node, HOST_END, { mac, mtu, up: true }).index, end);
    const own = NetworkNamespace.current();
    try {
      limitOffloads(own, HOST_END);
    } finally {
      own.close();
    }
    return driven(link);
  }

  ensureTunnel(name: string, { vni, local, mac, mtu }: TunnelEnd): KernelLink {
    // These two cannot be changed later. The alias is set last, so it also marks a finished device.
    const alias = `vni ${vni} from ${local.toString()}`;
    if (this.stack.links.find(name)?.alias !== alias) {
      this.stack.links.delete(name);
      // Only with learning on does the kernel compare a frame's outer source with the static entry
      // for its inner one, and drop it if they differ: see vxlan_snoop.
      this.node.links.addVxlan(
        { name, namespace: this.privateNamespace },
        {
          vni,
          port: VXLAN_PORT,
          local: local.toString(),
          learning: true,
          ageingSeconds: STRANGER_SECONDS,
          // An outer checksum lets the receiver's hardware vouch for the inner one, and coalesce.
          udpChecksum: true,
        },
      );
    }
    return driven(adjust(this.stack, name, { mac: mac.toString(), mtu, alias, up: true }));
  }

  setTunnelPeer(tunnel: KernelLink, mac: MacAddress, remote: Address): void {
    this.stack.fdb.ensure(forwardingEntry(tunnel, mac, remote));
  }

  deleteTunnelPeer(tunnel: KernelLink, mac: MacAddress, remote: Address): void {
    this.stack.fdb.delete(forwardingEntry(tunnel, mac, remote));
  }

  mtuAt(address: Address): number | undefined {
    const held = this.node.addresses
      .list()
      .find((each) => Address.parse(each.address).equals(address));
    const link = held && this.node.links.find(held.linkIndex);
    // An address on loopback is reached through other links, of which the node's route says nothing.
    return link?.name === 'lo' ? Math.min(link.mtu, 1500) : link?.mtu;
  }

  nodeAddresses(): readonly Address[] {
    return (this.addresses ??= this.listAddresses());
  }

  forgetFlows(port: FlowPort, isStale: (flow: TrackedFlow) => boolean): void {
    forgetFlows(this.netfilter, port, isStale);
  }

  watch(listener: KernelListener): void {
    watchLinks(this.privateNamespace, (event) => {
      if (event.type === 'deleted') listener.linkGone(event.link.name);
      else if (event.type === 'overrun') listener.linkGone();
    });
    const own = NetworkNamespace.current();
    watchLinks(own, () => listener.nodeLinksChanged());
    watchAddresses(own, () => {
      const former = this.addresses;
      this.addresses = this.listAddresses();
      if (this.addresses.join() !== former?.join()) listener.nodeAddressesChanged();
    });
    own.close();
  }

  private listAddresses(): Address[] {
    const services = this.node.links.find(IPVS_DEVICE)?.index;
    return this.node.addresses
      .list()
      .filter(({ global, linkIndex }) => global && linkIndex !== services)
      .map(({ address }) => Address.parse(address));
  }

  private configureHostEnd(linkIndex: number, end: HostEnd): void {
    const { node } = this;
    const { addresses, destinations, podRanges } = end;
    for (const { address, prefixLength, global } of node.addresses.list(linkIndex)) {
      if (!global || addresses.some((wanted) => wanted.equals(Address.parse(address)))) continue;
      node.addresses.delete(linkIndex, `${address}/${prefixLength}`);
    }
    for (const address of addresses) {
      const [source, gateway] = [address.toString(), GATEWAYS[address.family].toString()];
      node.addresses.ensure(linkIndex, new Prefix(address).toString());
      node.neighbours.ensure({ linkIndex, address: gateway, mac: GATEWAY_MAC.toString() });
      // The source makes the node's probes come from an address that every instance can answer.
      for (const prefix of destinations.filter(({ family }) => family === address.family)) {
        const destination = prefix.toString();
        node.routes.ensure({ destination, linkIndex, gateway, onLink: true, source });
      }
    }
    for (const prefix of podRanges) this.routeReplies(linkIndex, prefix);

    // Not every time: the first is reported as a change of the link, and the second reads every route.
    const shape = [linkIndex, ...destinations, ...podRanges].join();
    if (shape === this.hostEndShape) return;
    // For hostPorts on 127.0.0.1. The stack passes no pod's packet to such an address.
    node.links.routeLoopbackAddresses(linkIndex);
    this.deleteRoutes(linkIndex, GATEWAYS, destinations);
    this.deleteRoutes(linkIndex, EGRESS_GATEWAYS, podRanges);
    this.hostEndShape = shape;
  }

  /** Those through one of the gateways, unless they are wanted. */
  private deleteRoutes(
    linkIndex: number,
    gateways: typeof GATEWAYS,
    wanted: readonly Prefix[],
  ): void {
    const { routes } = this.node;
    for (const route of routes.list('all')) {
      const prefix = Prefix.parse(route.destination);
      const isOurs =
        route.linkIndex === linkIndex && route.gateway === gateways[prefix.family].toString();
      if (isOurs && !wanted.some((each) => each.equals(prefix))) routes.delete(route);
    }
  }

  private routeReplies(linkIndex: number, prefix: Prefix): void {
    const { neighbours, routes, rules } = this.node;
    const [destination, gateway] = [prefix.toString(), EGRESS_GATEWAYS[prefix.family].toString()];
    neighbours.ensure({ linkIndex, address: gateway, mac: EGRESS_MAC.toString() });
    routes.ensure({ destination, linkIndex, gateway, onLink: true, table: REPLY_RULE.table });
    rules.ensure(prefix.family, REPLY_RULE);
  }
}

function driven({ index }: Link): KernelLink {
  return { index, driver: { kernelIndex: index } };
}

/** Sets only what differs, since even a change to the same value can flush neighbours or notify. */
function adjust(netlink: Netlink, name: string, wanted: LinkChanges & Partial<Link>): Link {
  const link = netlink.links.get(name);
  const changes = Object.entries(wanted).filter(
    ([key, value]) => link[key as keyof Link] !== value,
  );
  if (changes.length > 0) netlink.links.set(link.index, Object.fromEntries(changes));
  return link;
}

function forwardingEntry(tunnel: KernelLink, mac: MacAddress, remote: Address): ForwardingEntry {
  return { linkIndex: tunnel.index, mac: mac.toString(), remote: remote.toString() };
}
