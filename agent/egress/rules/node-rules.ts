// The rules of our one nftables table in the node's own namespace. They keep tenants apart, and
// otherwise come after everybody else's. They work by hook priority alone, so it does not matter
// whether other programs use iptables or nftables.

import type { Chain } from '../../../stack/linux/netlink/netfilter/table.js';
import { destinationChains } from './destinations.js';
import { forwardingChains } from './forwarding.js';
import { sourceChains } from './sources.js';
import type { NodeFacts } from './terms.js';
import { tunnelChains } from './tunnels.js';

export function nodeChains(facts: NodeFacts): Chain[] {
  return [destinationChains, forwardingChains, sourceChains, tunnelChains].flatMap((chainsOf) =>
    chainsOf(facts),
  );
}
