import type { PodAddress, PodRoute } from '../../cni/protocol.js';
import { Address, IP_FAMILIES, Prefix } from '../../stack/addresses.js';
import { crossingsFrom } from '../peering/peering-rules.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { StaticRoute } from '../resources/kinds/static-route.js';
import { EVERYWHERE, subnetsOf } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import { uplinkSubnets } from '../uplinks/rules.js';

/**
 * A pod's routes are fixed at ADD, yet subnets, StaticRoutes and uplinks come later. Nearly all of
 * them lie in private space (RFC 1918, RFC 6598, RFC 4193), so that counts as the tenant's already.
 */
const PRIVATE_RANGES = [
  '10.0.0.0/8',
  '100.64.0.0/10',
  '172.16.0.0/12',
  '192.168.0.0/16',
  'fc00::/7',
].map((text) => Prefix.parse(text));

/** All of a pod's routes lead to the stack. They differ only in the source that they prefer. */
export function podRoutes(
  router: NodeRouter,
  instance: string,
  addresses: readonly PodAddress[],
  isSecondary: boolean,
): PodRoute[] {
  const { clusterRanges, serviceRanges } = router.config;
  const routes = new Map<string, string>();
  for (const family of IP_FAMILIES) {
    const [cluster, tenant] = ['cluster', 'tenant'].map(
      (wanted) =>
        addresses.find(
          ({ kind, address }) => kind === wanted && Address.parse(address).family === family,
        )?.address,
    );
    const prefer = (source: string | undefined, destinations: readonly Prefix[]): void => {
      for (const prefix of destinations) {
        if (source !== undefined && prefix.family === family) routes.set(prefix.toString(), source);
      }
    };
    prefer(cluster ?? tenant, Object.values(EVERYWHERE));
    if (tenant === undefined) continue;
    prefer(tenant, tenantDestinations(router, instance, isSecondary ? [] : PRIVATE_RANGES));
    // Under Multus the pod's first network, which may not be ours, keeps the rest.
    if (isSecondary) continue;
    prefer(tenant, PRIVATE_RANGES);
    prefer(cluster, [...clusterRanges, ...serviceRanges]);
  }
  return [...routes].map(([destination, source]) => ({ destination, source }));
}

/** A further interface leads only to what its instance has now. */
export function furtherRoutes(
  router: NodeRouter,
  instance: string,
  addresses: readonly PodAddress[],
): PodRoute[] {
  const destinations = tenantDestinations(router, instance, []).filter(({ length }) => length > 0);
  return [...new Set(destinations.map(String))].flatMap((destination) =>
    addresses
      .filter(({ address }) => address.includes(':') === destination.includes(':'))
      .map(({ address: source }) => ({ destination, source })),
  );
}

/** The instance's subnets, and those of its routes and uplinks that `covered` does not hold. */
function tenantDestinations(
  { store, config }: NodeRouter,
  instance: string,
  covered: readonly Prefix[],
): Prefix[] {
  const { subnets } = subnetsOf(store.get(RoutingInstance, instance), config);
  const routed = store
    .find(StaticRoute, 'instance', instance)
    .filter(({ spec: { nextHop, ignore } }) => !nextHop.reject && !nextHop.discard && !ignore)
    .map(({ spec }) => Prefix.parse(spec.prefix));
  const ranges = [...covered, ...config.clusterRanges, ...config.serviceRanges];
  const peered = crossingsFrom(instance, { store, config }).flatMap((each) => each.destinations);
  const others = [...routed, ...peered, ...uplinkSubnets(store, instance)].filter(
    (prefix) => !ranges.some((range) => range.contains(prefix)),
  );
  return [...subnets, ...others];
}
