// What a StaticRoute's next hop comes to on this node, as things stand.

import { Address, type IpFamily, Prefix } from '../../stack/addresses.js';
import { ConfigurationError } from '../../stack/errors.js';
import { selectSource } from '../../stack/interfaces/source-selection.js';
import { discard } from '../../stack/next-hops/discard.js';
import { gateway, neighbour } from '../../stack/next-hops/gateway.js';
import { continueIn } from '../../stack/next-hops/instance.js';
import { multipath } from '../../stack/next-hops/multipath.js';
import type { NextHopPlan } from '../../stack/next-hops/next-hop.js';
import { reject } from '../../stack/next-hops/reject.js';
import { RESOLVE, resolve } from '../../stack/next-hops/resolve.js';
import { translate } from '../../stack/next-hops/translate.js';
import { UNICAST, unicast } from '../../stack/next-hops/unicast.js';
import type { RoutingInstance as StackInstance } from '../../stack/routes/instances.js';
import { type Path, pathsOf, type StaticRoute } from '../resources/kinds/static-route.js';
import type { NodeRouter } from './node-router.js';
import { Rank } from './route-book.js';

/** @throws ConfigurationError if this node has no way to it. */
export function nextHopOf(
  router: NodeRouter,
  { prefix, nextHop, masquerade }: StaticRoute['spec'],
  instance: StackInstance,
): NextHopPlan {
  if (nextHop.routingInstance) {
    const next = router.instances.get(nextHop.routingInstance);
    if (next) return continueIn(next.routing, { mirrored: true });
    throw new ConfigurationError(`routing instance ${nextHop.routingInstance} is not active`);
  }
  const paths = pathsOf(nextHop);
  if (paths.length === 0) return nextHop.discard ? discard() : reject();

  const [plans, causes]: [NextHopPlan[], string[]] = [[], []];
  for (const path of paths) {
    try {
      plans.push(alongPath(router, instance, Prefix.parse(prefix).family, path));
    } catch (error) {
      if (!(error instanceof ConfigurationError)) throw error;
      causes.push(error.message);
    }
  }
  if (plans.length === 0) throw new ConfigurationError(causes.join('; '));
  if (masquerade) return masqueraded(router, instance, Prefix.parse(prefix), plans[0]);
  return nextHop.multipath ? multipath(plans) : plans[0];
}

function masqueraded(
  { stack }: NodeRouter,
  instance: StackInstance,
  { address, family }: Prefix,
  onward: NextHopPlan,
): NextHopPlan {
  // It would give each destination a route of its own, which does not translate.
  if (onward.type === RESOLVE)
    throw new ConfigurationError('masquerade needs a gateway on this link');
  const iff = stack.interfaces.byIndex(onward.interfaceIndex ?? 0)?.family(family);
  const source = iff?.addresses.length ? selectSource(instance, address, iff) : undefined;
  if (source && !source.isLinkLocal) return translate({ source, onward });
  throw new ConfigurationError(`the outgoing interface has no ${family} address to masquerade as`);
}

function alongPath(
  router: NodeRouter,
  instance: StackInstance,
  family: IpFamily,
  path: Path,
): NextHopPlan {
  const address = path.via === undefined ? undefined : Address.parse(path.via);
  if (path.interface === undefined) return toGateway(router, instance, address!);
  const iff = router.uplinks.ifl(path.interface)?.family(family);
  if (iff?.instance !== instance) {
    const lack = `has no ${family} in routing instance ${instance.name} on this node`;
    throw new ConfigurationError(`LogicalInterface ${path.interface} ${lack}`);
  }
  if (address) return neighbour(iff, address);
  return iff.ifl.isPointToPoint ? unicast(iff) : resolve(iff);
}

/** A gateway on another node is reached through that node, which has the same route. */
function toGateway({ routes }: NodeRouter, instance: StackInstance, address: Address): NextHopPlan {
  const route = instance.table(address.family).find(new Prefix(address));
  const isRemote =
    route?.nextHop.type === UNICAST && routes.rankAt(instance, route.prefix) === Rank.Remote;
  return isRemote ? route.nextHop.plan : gateway(instance, address);
}
