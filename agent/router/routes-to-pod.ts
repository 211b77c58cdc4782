// The routes that lead to a pod, besides those that its ifas add.

import { type Address } from '../../stack/addresses.js';
import type { NextHopPlan } from '../../stack/next-hops/next-hop.js';
import { unicast } from '../../stack/next-hops/unicast.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { subnetsOf } from './address-plan.js';
import type { PodPort } from './controllers/pods.js';
import type { NodeRouter } from './node-router.js';
import type { WantedRoute } from './route-book.js';

type Destination = Pick<PodPort, 'port' | 'instance' | 'tenantAddresses'>;

/** A subnet of one address has a reject of the same length, to which the ifa's route would lose. */
export function routesToPod({ store, config }: NodeRouter, pod: Destination): WantedRoute[] {
  const { name, routing } = pod.instance;
  return subnetsOf(store.get(RoutingInstance, name), config)
    .subnets.filter(
      ({ size, address }) => size === 1n && pod.tenantAddresses.some((own) => own.equals(address)),
    )
    .map((prefix) => ({ instance: routing, prefix, nextHop: wayTo(pod, prefix.address) }));
}

function wayTo({ port }: Destination, { family }: Address): NextHopPlan {
  return unicast(port.ifl.family(family)!);
}
