// What one address means in each instance. A tenant writes Services and EndpointSlices, so nothing
// here trusts them: a backend is looked up in the Service's own instance, as if a pod of that
// instance had called it, and an external address exists in that instance alone.

import { type Address, Prefix } from '../../stack/addresses.js';
import { continueIn } from '../../stack/next-hops/instance.js';
import type { NextHopPlan } from '../../stack/next-hops/next-hop.js';
import { reject } from '../../stack/next-hops/reject.js';
import { translate } from '../../stack/next-hops/translate.js';
import type { RoutingInstance as StackInstance } from '../../stack/routes/instances.js';
import { DNS_PORT, wayToDnsCache } from '../egress/dns-cache.js';
import { egressInto, OPEN_OUTSIDE } from '../egress/ways-out.js';
import { keyOf } from '../resources/kind.js';
import { EndpointSlice } from '../resources/kinds/endpoint-slice.js';
import { Service } from '../resources/kinds/service.js';
import { blockOf } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import { takenRanges } from '../uplinks/rules.js';
import { type Audience, clusterServiceOf } from './audience.js';
import type { Frontend } from './balancer.js';
import { API_SERVER } from './endpoints.js';

export interface View extends Frontend {
  /** The instances that get a route to it. */
  readonly instances: readonly StackInstance[];
}

/** The Service that has this cluster IP. Only a manifests folder can give one to two. */
export function serviceAt(router: NodeRouter, address: Address): Service | undefined {
  if (isForPods(router, address)) return undefined;
  return byKey(router.store.find(Service, 'clusterIP', address.toString())).at(0);
}

export function clusterViews(
  router: NodeRouter,
  address: Address,
  service: Service,
  { owner, importers }: { owner: StackInstance; importers: readonly StackInstance[] },
): View[] {
  const key = keyOf(service.metadata);
  const name = `${key} at ${address.toString()}`;
  const within = continueIn(owner);
  // Under its cluster address a client is unique, and the answer finds its node in any instance.
  const source = blockOf(router.site, address.family)?.router;
  const across = source ? translate({ onward: within, useAlias: true, source }) : reject();
  // The API server is reached even if namespace `default` is in an instance without egress.
  const isVouchedFor = key === API_SERVER && router.store.get(EndpointSlice, key) !== undefined;
  const toCache = clusterServiceOf(service) === 'DNS' ? wayToDnsCache(router, address) : undefined;
  const by = (way: NextHopPlan) => (backend: Address) => {
    if (toCache && backend.equals(address)) return toCache;
    const isApiServer = isVouchedFor && !isForPods(router, backend);
    return isApiServer ? egressInto(router, OPEN_OUTSIDE, backend.family) : way;
  };
  const common = { address, services: [service], nodesPort: toCache && DNS_PORT };
  const own = { ...common, name, isShared: false, wayTo: by(within), instances: [owner] };
  if (importers.length === 0) return [own];
  return [
    own,
    { ...common, name: `shared ${name}`, isShared: true, wayTo: by(across), instances: importers },
  ];
}

export function externalViews(router: NodeRouter, audience: Audience, address: Address): View[] {
  const byOwner = new Map<StackInstance, Service[]>();
  for (const service of byKey(router.store.find(Service, 'externalAddress', address.toString()))) {
    const owner = router.instances.get(audience.ownerOf(service) ?? '')?.routing;
    if (owner) byOwner.set(owner, [...(byOwner.get(owner) ?? []), service]);
  }
  return [...byOwner].flatMap(([owner, services]) => {
    const otherwise = wayBeneath(router, owner, address);
    if (!otherwise) return [];
    const within = continueIn(owner);
    const name = `${address.toString()} in ${owner.name}`;
    return [
      {
        name,
        address,
        services,
        isShared: false,
        wayTo: () => within,
        otherwise,
        instances: [owner],
      },
    ];
  });
}

/** Where the address would lead without a Service. Undefined if no Service may have it. */
function wayBeneath(
  router: NodeRouter,
  instance: StackInstance,
  address: Address,
): NextHopPlan | undefined {
  if (takenRanges(router, instance.name).some(({ prefix }) => prefix.contains(address)))
    return undefined;
  for (const route of instance.table(address.family).covering(new Prefix(address))) {
    if (route.ignore || (route.prefix.length === address.bits && route.type === 'user')) continue;
    if (route.type === 'user') return route.nextHop.plan;
    // An attached network's addresses, like loopback and groups, are never a Service's to take.
    if (route.prefix.length > 0) return undefined;
  }
  return reject();
}

function isForPods({ config }: NodeRouter, address: Address): boolean {
  return config.clusterRanges.some((range) => range.contains(address));
}

function byKey(services: Service[]): Service[] {
  return services.sort((a, b) => (keyOf(a.metadata) < keyOf(b.metadata) ? -1 : 1));
}
