import { StaticRoute } from '../../resources/kinds/static-route.js';
import type { NodeRouter } from '../node-router.js';
import type { Controller, Mark } from '../reconciler.js';

const HOLDER = 'StaticRoutes';

/**
 * Demands the instances that StaticRoutes lead into from those in use here. It follows them from
 * the other holders each time, or two instances that route to each other would never end.
 */
export class InstanceLinksController implements Controller {
  readonly name = 'instances reached by';
  /** For each instance, how many routes lead to each other one. */
  private readonly links = new Map<string, Map<string, number>>();

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    router.resources.onChange(StaticRoute, (_, current, previous) => {
      const changes = [this.count(current, 1), this.count(previous, -1)];
      if (changes.includes(true)) mark(HOLDER);
    });
    const markIfLinked = (name: string): void => {
      if (this.links.has(name)) mark(HOLDER);
    };
    router.events.on('demand', markIfLinked).on('instance', markIfLinked);
  }

  keys(): string[] {
    return [HOLDER];
  }

  reconcile(): void {
    const { instances } = this.router;
    const reached = new Set<string>();
    const follow = (name: string): void => {
      for (const next of this.links.get(name)?.keys() ?? []) reached.add(next);
    };
    for (const name of instances.names()) {
      const holders = instances.holdersOf(name);
      if (holders.size > Number(holders.has(HOLDER))) follow(name);
    }
    // Iterating a Set also visits what is added meanwhile.
    for (const name of reached) follow(name);
    instances.borrow(HOLDER, [...reached]);
  }

  /** Returns whether the route leads to another instance. */
  private count(route: StaticRoute | undefined, change: number): boolean {
    const next = route?.spec.nextHop.routingInstance;
    if (!route || next === undefined) return false;
    const { routingInstance } = route.spec;
    const counts = this.links.get(routingInstance) ?? new Map<string, number>();
    counts.set(next, (counts.get(next) ?? 0) + change);
    if (counts.get(next) === 0) counts.delete(next);
    if (counts.size > 0) this.links.set(routingInstance, counts);
    else this.links.delete(routingInstance);
    return true;
  }
}
