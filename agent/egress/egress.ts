import { reject } from '../../stack/next-hops/reject.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { EVERYWHERE } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { Rank, type RouteSets } from '../router/route-book.js';
import { masqueradeInto, outsideOf } from './ways-out.js';

/** Gives each tenant instance its default routes. The key is its name. */
export class EgressController implements Controller {
  readonly name = 'egress of';
  private readonly routes: RouteSets;

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    this.routes = router.routes.open(Rank.Egress);
    router.resources.onChange(RoutingInstance, mark);
    router.events.on('instance', mark);
  }

  keys(): Iterable<string> {
    return this.router.instances.names();
  }

  reconcile(name: string): void {
    const { router } = this;
    const active = router.instances.get(name);
    const instance = active?.role === 'tenant' ? active.routing : undefined;
    const table = instance && outsideOf(router, name);
    // A new table is empty until its own controller has run, so nothing gets out early.
    router.instances.demand(`egress ${name}`, table === undefined ? [] : [table]);
    if (!instance) return this.routes.set(name, []);
    this.routes.set(
      name,
      (router.site?.blocks ?? []).map(({ family }) => ({
        instance,
        prefix: EVERYWHERE[family],
        nextHop: table === undefined ? reject('prohibited') : masqueradeInto(router, table, family),
      })),
    );
  }
}
