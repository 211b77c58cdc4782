import { reject } from '../../stack/next-hops/reject.js';
import type { RoutingInstance as StackInstance } from '../../stack/routes/instances.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { EVERYWHERE, subnetsOf } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { Rank, type RouteSets, type WantedRoute } from '../router/route-book.js';
import { egressInto, METADATA_ADDRESSES, outsideOf } from './ways-out.js';

/** Gives each tenant instance its default routes, and closes metadata to it. The key is its name. */
export class EgressController implements Controller {
  readonly name = 'egress of';
  private readonly defaults: RouteSets;
  private readonly rejects: RouteSets;

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    this.defaults = router.routes.open(Rank.Egress);
    this.rejects = router.routes.open(Rank.Boundary);
    router.resources.onChange(RoutingInstance, mark);
    router.events.on('instance', mark);
  }

  keys(): Iterable<string> {
    return this.router.instances.names();
  }

  reconcile(name: string): void {
    const { instances } = this.router;
    const active = instances.get(name);
    const instance = active?.role === 'tenant' ? active.routing : undefined;
    const table = instance && outsideOf(this.router, name);
    try {
      // A new table is empty until its own controller has run, so nothing gets out early.
      instances.demand(`egress ${name}`, table === undefined ? [] : [table]);
      this.rejects.set(name, instance ? this.metadataRejects(instance) : []);
      this.defaults.set(name, instance ? this.defaultRoutes(instance, table) : []);
    } catch (error) {
      // The routes from before may be more open, and even a full table can lose them.
      this.defaults.set(name, []);
      throw error;
    }
  }

  private defaultRoutes(instance: StackInstance, table: string | undefined): WantedRoute[] {
    const { router } = this;
    return (router.site?.blocks ?? []).map(({ family }) => ({
      instance,
      prefix: EVERYWHERE[family],
      nextHop: table === undefined ? reject('prohibited') : egressInto(router, table, family),
    }));
  }

  /** They lie in the instance itself, because a cloud answers these addresses on an uplink too. */
  private metadataRejects(instance: StackInstance): WantedRoute[] {
    const { store, config } = this.router;
    const object = store.get(RoutingInstance, instance.name);
    if (!object?.spec.closed.includes('Metadata')) return [];
    const { subnets } = subnetsOf(object, config);
    // Such an address is a pod's or a Service's, and never leaves.
    const inside = [...config.clusterRanges, ...config.serviceRanges, ...subnets];
    return METADATA_ADDRESSES.filter(
      (prefix) => !inside.some((range) => range.contains(prefix)),
    ).map((prefix) => ({ instance, prefix, nextHop: reject('prohibited') }));
  }
}
