import { Address, IP_FAMILIES, type IpFamily } from '../../stack/addresses.js';
import type { BaseChain } from '../../stack/linux/firewall/chain.js';
import { LegacyTable } from '../../stack/linux/firewall/legacy-table.js';
import { nftBaseChains } from '../../stack/linux/firewall/nft-ruleset.js';
import { type Link, Netlink } from '../../stack/linux/netlink/index.js';
import { openNetfilter } from '../../stack/linux/netlink/netfilter/message.js';
import { EndpointSlice } from '../resources/kinds/endpoint-slice.js';
import { Node } from '../resources/kinds/node.js';
import type { ResourceStore } from '../resources/store.js';
import { type Block, blocksOf, type Ranges, tunnelAddressOf } from '../router/address-plan.js';
import { NODE_TABLE } from '../router/kernel/kernel.js';
import type { Site } from '../router/node-router.js';
import type { NodeFiles } from './node-files.js';

/** So that a check costs the same in a cluster of any size. */
const PEERS_SAMPLED = 32;
/** Only looked up in the routing table. They are for documentation, so they take the default route. */
const FAR_AWAY: Record<IpFamily, Address> = {
  ipv4: Address.parse('203.0.113.254'),
  ipv6: Address.parse('2001:db8:ffff:ffff::1'),
};

/** What the agent knows of its node. */
export interface NodeFacts {
  readonly nodeName: string;
  readonly ranges: Ranges;
  readonly site: Site;
  readonly store: ResourceStore;
  readonly podAddresses: readonly Address[];
  /** The changes that are being retried, each as its controller's name and a message. */
  readonly failures: readonly string[];
  readonly files: NodeFiles;
  readonly cniConfDir?: string;
}

export interface Peer {
  readonly name: string;
  readonly blocks: readonly Block[];
  /** Where our tunnels to it end. */
  readonly underlay: Address;
}

/** One look at the node, which all the checks share. */
export class Survey {
  readonly netlink = new Netlink();
  private readonly netfilter = openNetfilter();
  private firewall?: Promise<BaseChain[]>;
  private sample?: Peer[];

  constructor(readonly facts: NodeFacts) {}

  /** Other nodes, spread evenly over all of them. */
  get peers(): readonly Peer[] {
    const { store, nodeName, site } = this.facts;
    if (this.sample) return this.sample;
    const others = [...store.objects(Node)].filter(([name]) => name !== nodeName);
    const step = Math.ceil(others.length / PEERS_SAMPLED);
    return (this.sample = others.flatMap(([name, node], position) => {
      if (position % step !== 0 || !site.underlay) return [];
      const [blocks, underlay] = [this.blocksOf(node), tunnelAddressOf(node, site.underlay.family)];
      return underlay && blocks.length > 0 ? [{ name, blocks, underlay }] : [];
    }));
  }

  get apiServers(): { address: Address; port: number }[] {
    return this.facts.store
      .find(EndpointSlice, 'service', 'default/kubernetes')
      .flatMap(({ endpoints, ports }) =>
        endpoints.flatMap(({ addresses }) => {
          const [address, port] = [Address.tryParse(addresses[0]), ports.at(0)?.port];
          return address && port ? [{ address, port }] : [];
        }),
      );
  }

  /** None if they cannot be used, which is reported elsewhere. */
  blocksOf(node: Node): readonly Block[] {
    try {
      return blocksOf(node, this.facts.ranges);
    } catch {
      return [];
    }
  }

  /** Other programs' filters, in every back end. */
  chains(): Promise<BaseChain[]> {
    return (this.firewall ??= nftBaseChains(this.netfilter, NODE_TABLE).then((chains) => [
      ...chains,
      ...IP_FAMILIES.flatMap((family) => LegacyTable.read(family)?.baseChains() ?? []),
    ]));
  }

  /** The link by which the node would send to it. */
  linkTo(address: Address, source?: Address): Link | undefined {
    const index = this.netlink.routes.get(address.toString(), source?.toString())?.linkIndex;
    return index === undefined ? undefined : this.netlink.links.find(index);
  }

  defaultLink(family: IpFamily): Link | undefined {
    return this.linkTo(FAR_AWAY[family]);
  }

  isOwn(address: Address): boolean {
    return this.netlink.routes.get(address.toString())?.type === 'local';
  }

  close(): void {
    this.netlink.close();
    this.netfilter.close();
  }
}
