// Which address a flow comes from once it has crossed the node.

import { Address, type IpFamily, Prefix } from '../../../stack/addresses.js';
import { action, type Rule, when } from '../../../stack/linux/netlink/netfilter/rules.js';
import type { Chain } from '../../../stack/linux/netlink/netfilter/table.js';
import type { Block } from '../../router/address-plan.js';
import { MAPPED_PORTS, OWN_HOST_PORTS, PUBLIC_PORTS } from './sets.js';
import {
  chain,
  forEachProtocol,
  from,
  LOOPBACK,
  type NodeFacts,
  Priority,
  toStack,
} from './terms.js';

/** For a client that is inside the cluster, but whose own address would not lead back through here. */
const ANONYMOUS: Readonly<Record<IpFamily, Address>> = {
  ipv4: Address.parse('169.254.1.3'),
  ipv6: Address.parse('fd70:6f64:7274::3'),
};

/** Linux's own ephemeral ports, which lie above the NodePorts. */
const SPARE_PORTS = [32_768, 60_999] as const;

export function sourceChains({ blocks, clusterRanges }: NodeFacts): Chain[] {
  const { beforeSnat, afterSnat } = Priority;
  const kept = blocks.flatMap((block) => keepClients(block, clusterRanges));
  return [
    chain('clients', 'nat', 'postrouting', beforeSnat, kept),
    chain('sources', 'nat', 'postrouting', afterSnat, [
      ...blocks.flatMap(masqueradeToPods),
      ...blocks.flatMap(masqueradeEgress),
    ]),
  ];
}

/**
 * NetworkPolicy lets a pod's own node in, so nothing that the node forwards there may be masqueraded,
 * as kube-proxy would have it. Answers come back through this node in any case.
 */
function keepClients(block: Block, clusterRanges: readonly Prefix[]): Rule[] {
  const { family, prefix, router, hostPrefix } = block;
  const isForwarded = [toStack, when.address('destination', prefix), when.local('source', false)];
  const hide = action.setSource(ANONYMOUS[family]);
  const isThroughOverlay = [
    when.address('original destination', hostPrefix),
    when.address('source', prefix, false),
  ];
  return [
    [...isForwarded, from(router), hide],
    ...clusterRanges
      .filter((range) => range.family === family)
      .map((range) => [...isForwarded, ...isThroughOverlay, when.address('source', range), hide]),
    [...isForwarded, action.keep('source', family)],
  ];
}

/** Another node answers through the overlay only to an address of our podCIDR. */
function masqueradeToPods({ family, prefix, router }: Block): Rule[] {
  return [
    [toStack, when.address('source', LOOPBACK[family]), action.masquerade],
    [toStack, when.address('destination', prefix), action.accept],
    [toStack, when.address('source', prefix), from(router, false), action.accept],
    [toStack, when.family(family), action.masquerade],
  ];
}

/**
 * A flow that left from one of the node's public ports would take for its replies what others' clients
 * send there, so it gets another.
 */
function masqueradeEgress({ family, prefix }: Block): Rule[] {
  const isLeaving = [when.address('source', prefix), when.local('destination', false)];
  const shadowings = [
    [when.isIn('source', PUBLIC_PORTS)],
    [when.isIn('source', MAPPED_PORTS), when.isIn('source', OWN_HOST_PORTS[family], false)],
  ];
  const move = action.masqueradeToPorts(...SPARE_PORTS);
  return [
    ...shadowings.flatMap((tests) => forEachProtocol([...isLeaving, ...tests, move])),
    [...isLeaving, action.masquerade],
  ];
}
