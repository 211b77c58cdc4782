// NodeLocal DNSCache gives the node the cluster DNS's own address, and exempts it from kube-proxy.

import type { Address } from '../../stack/addresses.js';
import { continueIn } from '../../stack/next-hops/instance.js';
import type { NextHopPlan } from '../../stack/next-hops/next-hop.js';
import { translate } from '../../stack/next-hops/translate.js';
import { blockOf } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';

export const DNS_PORT = 53;

/** For an address of the cluster's DNS: the way to the node, if a cache there has taken it. */
export function wayToDnsCache(
  { kernel, instances, site }: Pick<NodeRouter, 'kernel' | 'instances' | 'site'>,
  address: Address,
): NextHopPlan | undefined {
  const source = blockOf(site, address.family)?.router;
  if (!source || !kernel.nodeAddresses().some((own) => own.equals(address))) return undefined;
  return translate({ useAlias: true, source, onward: continueIn(instances.host) });
}
