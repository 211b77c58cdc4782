// What the chains of our nftables table have in common.

import { type Address, Prefix } from '../../../stack/addresses.js';
import { type Rule, when } from '../../../stack/linux/netlink/netfilter/rules.js';
import type { Chain } from '../../../stack/linux/netlink/netfilter/table.js';
import type { Block, Ranges } from '../../router/address-plan.js';
import { HOST_END } from '../../router/kernel/kernel.js';
import { PROTOCOLS } from '../../router/protocols.js';
import type { OutsideTunnel } from '../tunnels.js';

/** All that the rules depend on. */
export interface NodeFacts extends Readonly<Ranges> {
  readonly blocks: readonly Block[];
  readonly tunnelPorts: readonly number[];
  readonly outsideTunnels: readonly OutsideTunnel[];
  /** Without a RoutingInstance, there is nobody to keep apart. */
  readonly hasTenants: boolean;
}

/** iptables and kube-proxy translate destinations at -100 and sources at 100. */
export const Priority = {
  beforeDnat: -110,
  afterDnat: -90,
  filter: 0,
  beforeSnat: 90,
  afterSnat: 110,
};

export const LOOPBACK = { ipv4: Prefix.parse('127.0.0.0/8'), ipv6: Prefix.parse('::1/128') };

export const fromStack = when.link('input', HOST_END);
export const toStack = when.link('output', HOST_END);
export const isRedirected = when.translated('destination');
export const isOriginal = when.direction('original');

export function from(address: Address, holds = true): ReturnType<typeof when.address> {
  return when.address('source', new Prefix(address), holds);
}

/** Once for each protocol of Services. `nft` reads back some uses of a port only after such a test. */
export function forEachProtocol(rule: Rule): Rule[] {
  return Object.values(PROTOCOLS).map((protocol) => [when.protocol(protocol), ...rule]);
}

type Hook = NonNullable<Chain['hook']>;

export function chain(
  name: string,
  type: Hook['type'],
  point: Hook['point'],
  priority: number,
  rules: Rule[],
): Chain {
  return { name, hook: { type, point, priority }, rules };
}
