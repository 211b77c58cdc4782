import { type Address, Prefix } from '../addresses.js';
import { ConfigurationError } from '../errors.js';
import type { InterfaceFamily } from '../interfaces/family.js';
import type { RoutingInstance } from '../routes/instances.js';
import type { NextHopPlan } from './next-hop.js';
import { RESOLVE } from './resolve.js';
import { unicast } from './unicast.js';
import { isZoned } from './zone.js';

/** Sends to a neighbour on this interface, whether or not any of its subnets holds the address. */
export function neighbour(iff: InterfaceFamily, address: Address): NextHopPlan {
  if (address.family !== iff.type.name) {
    throw new ConfigurationError(`${address.toString()} cannot be a neighbour of ${iff.name}`);
  }
  return iff.ifl.isPointToPoint ? unicast(iff) : iff.neighbours.at(address);
}

/** Sends to a router, which a metadata lookup must find on one of the instance's own links. */
export function gateway(instance: RoutingInstance, address: Address): NextHopPlan {
  const refuse = (cause: string): never => {
    throw new ConfigurationError(`gateway ${address.toString()} ${cause}`);
  };
  if (isZoned(address)) refuse('is link-local, so it needs an interface');
  const types = ['interface-local', 'interface-destination'] as const;
  const route = instance.table(address.family).find(new Prefix(address), { types });
  if (!route) return refuse(`is on no attached network of routing instance ${instance.name}`);
  if (route.type === 'interface-local') refuse("is one of this router's own addresses");
  const { plan } = route.nextHop;
  return plan.type === RESOLVE ? neighbour(plan.dependsOn as InterfaceFamily, address) : plan;
}
