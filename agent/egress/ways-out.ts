// An instance's default route leads to one of two outside tables, which all instances share, so that
// the nodes' addresses are listed once. Each ends at the host link.

import { type IpFamily, Prefix } from '../../stack/addresses.js';
import { continueIn } from '../../stack/next-hops/instance.js';
import type { NextHopPlan } from '../../stack/next-hops/next-hop.js';
import { reject } from '../../stack/next-hops/reject.js';
import { translate } from '../../stack/next-hops/translate.js';
import { DEFAULT_INSTANCE, RoutingInstance } from '../resources/kinds/routing-instance.js';
import { blockOf } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';

export const METADATA_ADDRESSES: readonly Prefix[] = [
  '169.254.169.254/32', // most clouds
  'fd00:ec2::254/128', // AWS
  'fd20:ce::254/128', // Google Cloud
  '168.63.129.16/32', // Azure's WireServer
  '100.100.100.200/32', // Alibaba Cloud
].map((text) => Prefix.parse(text));

export const OPEN_OUTSIDE = '_outside';
export const OUTSIDE_WITHOUT_NODES = '_outside-no-nodes';

/** The name of the table that an instance's egress uses. Undefined if it has none. */
export function outsideOf({ store }: NodeRouter, instance: string): string | undefined {
  if (instance === DEFAULT_INSTANCE) return OPEN_OUTSIDE;
  const spec = store.get(RoutingInstance, instance)?.spec;
  if (spec?.egress !== 'Masquerade') return undefined;
  return spec.closed.includes('Nodes') ? OUTSIDE_WITHOUT_NODES : OPEN_OUTSIDE;
}

/**
 * A pod's flows leave from its cluster address and its own ports, and the node masquerades them. Any
 * other sender, such as a station on an uplink, has no such address, and borrows the router's.
 */
export function egressInto(router: NodeRouter, table: string, family: IpFamily): NextHopPlan {
  const source = blockOf(router.site, family)?.router;
  const outside = router.instances.get(table)?.routing;
  if (!source || !outside) return reject();
  return translate({ useAlias: true, source, onward: continueIn(outside) });
}

export function reachesNodes({ spec }: RoutingInstance): boolean {
  return spec.egress === 'Masquerade' && !spec.closed.includes('Nodes');
}

/** For flows that a pod opens to the nodes' ends of their host links. Answers have sessions. */
export function wayToNodes({ store, instances }: NodeRouter, instance: string): NextHopPlan {
  const object = store.get(RoutingInstance, instance);
  const isOpen = object ? reachesNodes(object) : instance === DEFAULT_INSTANCE;
  return isOpen ? translate({ onward: continueIn(instances.host) }) : reject('prohibited');
}
