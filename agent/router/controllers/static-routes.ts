import { Address, Prefix } from '../../../stack/addresses.js';
import { ConfigurationError } from '../../../stack/errors.js';
import { discard } from '../../../stack/next-hops/discard.js';
import { gateway } from '../../../stack/next-hops/gateway.js';
import { continueIn } from '../../../stack/next-hops/instance.js';
import type { NextHopPlan } from '../../../stack/next-hops/next-hop.js';
import { reject } from '../../../stack/next-hops/reject.js';
import { UNICAST } from '../../../stack/next-hops/unicast.js';
import type { RoutingInstance as StackInstance } from '../../../stack/routes/instances.js';
import type { Problem } from '../../cluster/cluster.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { StaticRoute } from '../../resources/kinds/static-route.js';
import type { NodeRouter } from '../node-router.js';
import type { Controller, Mark } from '../reconciler.js';
import { Rank, type RouteSets } from '../route-book.js';
import { objectionTo, routesAt } from '../static-route-rules.js';
import { Watches } from '../watches.js';

/** Installs each StaticRoute whose instance is active here, and reports on all. The key is its name. */
export class StaticRoutesController implements Controller {
  readonly name = 'StaticRoute';
  private readonly routes: RouteSets;
  /** The routes that have a gateway, by their instance. */
  private readonly gateways = new Watches();
  /** The routes into other instances, any of which can be part of a loop. */
  private readonly crossings = new Watches();

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    this.routes = router.routes.open(Rank.Static);
    const markAll = (routes: StaticRoute[]): void => {
      for (const { metadata } of routes) mark(metadata.name);
    };
    const markAround = ({ spec }: StaticRoute): void => {
      markAll(routesAt(router.store, spec.routingInstance, spec.prefix));
      this.crossings.overlapping('', Prefix.parse(spec.prefix)).forEach(mark);
    };
    const routesOf = (instance: string): StaticRoute[] => [
      ...router.store.find(StaticRoute, 'instance', instance),
      ...router.store.find(StaticRoute, 'nextInstance', instance),
    ];
    router.resources.onChange(StaticRoute, (name, current, previous) => {
      mark(name);
      for (const route of [current, previous]) if (route) markAround(route);
    });
    router.resources.onChange(RoutingInstance, (name) => routesOf(name).forEach(markAround));
    router.events.on('instance', (name) => markAll(routesOf(name)));
    router.events.on('route', ({ name }, prefix) =>
      this.gateways.overlapping(name, prefix).forEach(mark),
    );
  }

  keys(): string[] {
    return this.router.store.list(StaticRoute).map(({ metadata }) => metadata.name);
  }

  reconcile(name: string): void {
    const { store, instances, cluster } = this.router;
    const route = store.get(StaticRoute, name);
    this.gateways.delete(name);
    this.crossings.delete(name);
    if (!route) return this.routes.set(name, []);

    const { routingInstance, prefix, nextHop } = route.spec;
    if (nextHop.routingInstance) this.crossings.set(name, '', Prefix.parse(prefix));
    const objection = objectionTo(route, this.router);
    const instance = objection ? undefined : instances.get(routingInstance)?.routing;
    if (!instance) this.routes.set(name, []);
    const node = instance && this.install(route, instance);
    cluster?.reporter.report(StaticRoute, route, { cluster: objection, node });
  }

  private install({ metadata, spec }: StaticRoute, instance: StackInstance): Problem | undefined {
    const { name } = metadata;
    const { via } = spec.nextHop;
    if (via) this.gateways.set(name, instance.name, new Prefix(Address.parse(via)));
    // Without its next hop the route rejects, lest its packets follow a shorter one elsewhere.
    let nextHop = reject();
    let problem: Problem | undefined;
    try {
      nextHop = this.nextHopOf(spec, instance);
    } catch (error) {
      if (!(error instanceof ConfigurationError)) throw error;
      problem = { reason: 'NextHopUnreachable', message: error.message };
    }
    this.routes.set(name, [{ instance, prefix: Prefix.parse(spec.prefix), nextHop }]);
    return problem;
  }

  private nextHopOf({ nextHop }: StaticRoute['spec'], instance: StackInstance): NextHopPlan {
    if (nextHop.via) return this.toGateway(instance, Address.parse(nextHop.via));
    if (nextHop.routingInstance) {
      const next = this.router.instances.get(nextHop.routingInstance);
      if (next) return continueIn(next.routing);
      throw new ConfigurationError(`routing instance ${nextHop.routingInstance} is not active`);
    }
    return nextHop.discard ? discard() : reject();
  }

  /** A gateway on another node is reached through that node, which has the same route. */
  private toGateway(instance: StackInstance, address: Address): NextHopPlan {
    const route = instance.table(address.family).find(new Prefix(address));
    const isRemote =
      route?.nextHop.type === UNICAST &&
      this.router.routes.rankAt(instance, route.prefix) === Rank.Remote;
    return isRemote ? route.nextHop.plan : gateway(instance, address);
  }
}
