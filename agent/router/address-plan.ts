// Which addresses mean what. Every node works these out alike, for itself and for the others.

import { POD_GATEWAY } from '../../cni/protocol.js';
import { Address, type IpFamily, MacAddress, Prefix } from '../../stack/addresses.js';
import { digest } from '../digest.js';
import type { Node } from '../resources/kinds/node.js';
import type { RoutingInstance } from '../resources/kinds/routing-instance.js';

/**
 * A family can have several of each. Discovery replaces a list when the cluster's ranges change,
 * and then has every controller run again, so keep neither list between reconciliations.
 */
export interface Ranges {
  /** Tunnels use the family of the first. */
  clusterRanges: readonly Prefix[];
  serviceRanges: readonly Prefix[];
}

/** The stack's address on every veth. */
export const GATEWAY_MAC = MacAddress.parse('02:70:72:00:00:01');

/** Its second address on the host link, for the flows that pods open. */
export const EGRESS_MAC = MacAddress.parse('02:70:72:00:00:03');

/** The node knows `EGRESS_MAC` by these. */
export const EGRESS_GATEWAYS: Readonly<Record<IpFamily, Address>> = {
  ipv4: Address.parse('169.254.1.2'),
  ipv6: Address.parse('fe80::2'),
};

/** Istio's ambient mode has a node send its probes from these. */
export const PROBE_SOURCES: readonly Address[] = [
  Address.parse('169.254.7.127'),
  Address.parse('fd16:9254:7127:1337:ffff:ffff:ffff:ffff'),
];

export const GATEWAYS: Readonly<Record<IpFamily, Address>> = {
  ipv4: Address.parse(POD_GATEWAY.ipv4),
  ipv6: Address.parse(POD_GATEWAY.ipv6),
};

export const EVERYWHERE: Readonly<Record<IpFamily, Prefix>> = {
  ipv4: Prefix.parse('0.0.0.0/0'),
  ipv6: Prefix.parse('::/0'),
};

/** A unicast, locally administered address that always follows from the same name. */
export function macFor(name: string): MacAddress {
  const bytes = Buffer.from(digest(name), 'hex');
  bytes[0] = (bytes[0] & 0xfc) | 0x02;
  return MacAddress.fromBytes(bytes);
}

/** One of a node's podCIDRs. */
export class Block {
  /** How many addresses at its start are not for pods. */
  static readonly RESERVED = 2n;

  /** The node's end of the host link. */
  readonly host: Address;
  /** The same, as the key of a route. Every instance has one for every node. */
  readonly hostPrefix: Prefix;

  constructor(readonly prefix: Prefix) {
    this.host = prefix.address.plus(1);
    this.hostPrefix = new Prefix(this.host);
  }

  get family(): IpFamily {
    return this.prefix.family;
  }

  /** The router's own address in every instance, and the source of its ICMP errors. */
  get router(): Address {
    return this.prefix.address;
  }

  /** The router's address and the node's. */
  get reserved(): Prefix {
    return new Prefix(this.router, this.router.bits - 1);
  }

  isForPods(address: Address): boolean {
    return (
      this.prefix.contains(address) && ![this.router, this.host].some((a) => a.equals(address))
    );
  }
}

/** A node has at most one of each family. */
export function blockOf(
  site: { readonly blocks: readonly Block[] } | undefined,
  family: IpFamily,
): Block | undefined {
  return site?.blocks.find((block) => block.family === family);
}

/** Each tunnel asks about each node, and so does each policy peer. */
const knownBlocks = new WeakMap<Node, { within: readonly Prefix[]; blocks: readonly Block[] }>();

/** @throws unless the node's podCIDRs can all be used. */
export function blocksOf(node: Node, ranges: Ranges): readonly Block[] {
  if (knownBlocks.get(node)?.within !== ranges.clusterRanges) {
    knownBlocks.set(node, { within: ranges.clusterRanges, blocks: parseBlocks(node, ranges) });
  }
  return knownBlocks.get(node)!.blocks;
}

function parseBlocks(node: Node, { clusterRanges, serviceRanges }: Ranges): Block[] {
  const prefixes = node.spec.podCIDRs.map((text) => Prefix.parse(text));
  return prefixes.map((prefix, position) => {
    const refuse = (cause: string): never => {
      throw new Error(`podCIDR ${prefix.toString()} of node ${node.metadata.name} ${cause}`);
    };
    if (!clusterRanges.some((range) => range.contains(prefix))) {
      const clash = serviceRanges.find((range) => range.overlaps(prefix));
      if (clash) refuse(`overlaps the service range ${clash.toString()}`);
      refuse(`is outside --cluster-cidr ${clusterRanges.join()}`);
    }
    if (prefix.size <= Block.RESERVED) refuse('has no room for a pod');
    if (prefixes.findIndex(({ family }) => family === prefix.family) < position) {
      refuse('is a second one of its family');
    }
    return new Block(prefix);
  });
}

/** For an agent that has no Node object. The sizes are the controller manager's defaults. */
export function firstBlocks({ clusterRanges }: Ranges): Block[] {
  const lengths = { ipv4: 24, ipv6: 64 };
  return clusterRanges
    .filter((range) => range === clusterRanges.find(({ family }) => family === range.family))
    .map(
      ({ address, family, length }) =>
        new Block(new Prefix(address, Math.max(length, lengths[family]))),
    );
}

/** Where a node ends its tunnels: its first InternalIP of the family or, failing that, ExternalIP. */
export function tunnelAddressOf({ status }: Node, family: IpFamily): Address | undefined {
  return ['InternalIP', 'ExternalIP']
    .flatMap((wanted) => status.addresses.filter(({ type }) => type === wanted))
    .map(({ address }) => Address.parse(address))
    .find((address) => address.family === family);
}

const GATEWAY_RANGES = [new Prefix(GATEWAYS.ipv4), Prefix.parse('fe80::/10')];

/** What means the same in every instance, so that no subnet or StaticRoute may have it. */
export function reservedRanges(ranges: Ranges): { prefix: Prefix; description: string }[] {
  const describe = (noun: string) => (prefix: Prefix) => ({
    prefix,
    description: `${noun} ${prefix.toString()}`,
  });
  return [
    ...ranges.clusterRanges.map(describe('the cluster range')),
    ...ranges.serviceRanges.map(describe('the service range')),
    ...GATEWAY_RANGES.map(describe("the pods' gateway range")),
  ];
}

export interface Subnets {
  /** Those that are in force. */
  readonly subnets: readonly Prefix[];
  /** What is wrong with the first that is not. */
  readonly objection?: string;
}

/** Every claim asks, and an object never changes. */
const judged = new WeakMap<RoutingInstance, Subnets & Ranges>();

export function subnetsOf(instance: RoutingInstance | undefined, ranges: Ranges): Subnets {
  if (!instance) return { subnets: [] };
  const known = judged.get(instance);
  const { clusterRanges, serviceRanges } = ranges;
  if (known?.clusterRanges === clusterRanges && known.serviceRanges === serviceRanges) return known;
  const subnets: Prefix[] = [];
  let objection: string | undefined;
  for (const subnet of instance.spec.subnets.map((text) => Prefix.parse(text))) {
    const clash = reservedRanges(ranges).find(({ prefix }) => prefix.overlaps(subnet));
    if (clash) objection ??= `subnet ${subnet.toString()} overlaps ${clash.description}`;
    else subnets.push(subnet);
  }
  judged.set(instance, { subnets, objection, clusterRanges, serviceRanges });
  return { subnets, objection };
}
