import { reject } from '../../../stack/next-hops/reject.js';
import { wayToNodes } from '../../egress/ways-out.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import type { ActiveInstance } from '../active-instances.js';
import { subnetsOf } from '../address-plan.js';
import type { NodeRouter } from '../node-router.js';
import type { Controller, Mark } from '../reconciler.js';
import { Rank, type RouteSets, type WantedRoute } from '../route-book.js';

/** Starts and ends instances, and gives each the routes that fence it in. The key is its name. */
export class InstancesController implements Controller {
  readonly name = 'routing instance';
  private readonly boundaries: RouteSets;
  private readonly waysToHost: RouteSets;

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    this.boundaries = router.routes.open(Rank.Boundary);
    this.waysToHost = router.routes.open(Rank.Local);
    router.resources.onChange(RoutingInstance, mark);
    router.events.on('demand', mark).on('instance', mark);
  }

  keys(): Iterable<string> {
    return this.router.instances.names();
  }

  reconcile(name: string): void {
    const { instances } = this.router;
    instances.refresh(name);
    const active = instances.get(name);
    this.boundaries.set(name, active ? this.boundaryOf(active) : []);
    this.waysToHost.set(name, active && active.role !== 'host' ? this.wayToHost(active) : []);
  }

  /** Whatever has no longer route is refused here, even if the instance has a default route. */
  private boundaryOf({ name, role, routing }: ActiveInstance): WantedRoute[] {
    const { config, store } = this.router;
    const { subnets } = subnetsOf(store.get(RoutingInstance, name), config);
    // A Service's route would lose to a reject of the same length.
    const fenced = config.serviceRanges.filter(({ size }) => size > 1n);
    // The node itself can hold a Service's address, as a DNS cache has it do.
    const serviceRanges = role === 'host' ? [] : fenced;
    return [...config.clusterRanges, ...serviceRanges, ...subnets].map((prefix) => ({
      instance: routing,
      prefix,
      nextHop: reject(),
    }));
  }

  private wayToHost({ name, routing }: ActiveInstance): WantedRoute[] {
    return (this.router.site?.blocks ?? []).map(({ hostPrefix }) => ({
      instance: routing,
      prefix: hostPrefix,
      nextHop: wayToNodes(this.router, name),
    }));
  }
}
