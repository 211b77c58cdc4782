import { isDeepStrictEqual } from 'node:util';
import { Address, Prefix } from '../../../stack/addresses.js';
import type { InterfaceFamily } from '../../../stack/interfaces/family.js';
import type { NextHopPlan } from '../../../stack/next-hops/next-hop.js';
import { unicast } from '../../../stack/next-hops/unicast.js';
import { AddressClaim } from '../../resources/kinds/address-claim.js';
import { Node } from '../../resources/kinds/node.js';
import { instanceId, RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { macFor, subnetsOf } from '../address-plan.js';
import type { NodeRouter } from '../node-router.js';
import type { Controller, Mark } from '../reconciler.js';
import { Rank, type RouteSets, type WantedRoute } from '../route-book.js';

/** Routes each tenant address of another node through its instance's tunnel. The key is its claim. */
export class TenantAddressesController implements Controller {
  readonly name = 'AddressClaim';
  private readonly routes: RouteSets;
  /** The instance id that each tunnel was made for: its claims outlast the instance. */
  private readonly served = new Map<string, string>();
  /** A node's many addresses share one plan, which is larger than all the rest of a route. */
  private readonly plans = new WeakMap<InterfaceFamily, WeakMap<Node, NextHopPlan>>();

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    const { resources, events, instances } = router;
    this.routes = router.routes.open(Rank.Remote);
    const markInstance = (name: string): void => this.claimsOf(this.served.get(name)).forEach(mark);
    resources.onChange(AddressClaim, mark);
    resources.onChange(Node, (name, current, previous) => {
      if (current && previous) return;
      for (const { metadata } of router.store.find(AddressClaim, 'node', name)) mark(metadata.name);
    });
    resources.onChange(RoutingInstance, (name, current, previous) => {
      if (!isDeepStrictEqual(current?.spec.subnets, previous?.spec.subnets)) markInstance(name);
    });
    events.on('tunnel', (name) => {
      markInstance(name);
      const id = instances.get(name)?.id;
      if (id === undefined) this.served.delete(name);
      else this.served.set(name, id);
      markInstance(name);
    });
  }

  keys(): string[] {
    return [...this.served.values()].flatMap((id) => this.claimsOf(id));
  }

  reconcile(name: string): void {
    const claim = this.router.store.get(AddressClaim, name);
    this.routes.set(name, claim ? this.routesFor(claim) : []);
  }

  private claimsOf(id: string | undefined): string[] {
    const claims = id === undefined ? [] : this.router.store.find(AddressClaim, 'instanceId', id);
    return claims.map(({ metadata }) => metadata.name);
  }

  private routesFor({ spec }: AddressClaim): WantedRoute[] {
    const { instances, tunnels, store, config } = this.router;
    const { name } = spec.routingInstance;
    if (instances.get(name)?.id !== instanceId(spec.routingInstance)) return [];
    const node = store.get(Node, spec.node);
    if (!node || spec.node === config.nodeName) return [];
    const prefix = new Prefix(Address.parse(spec.address));
    const { subnets } = subnetsOf(store.get(RoutingInstance, name), config);
    const iff = tunnels.get(name)?.ifl.family(prefix.family);
    if (!iff || !subnets.some((subnet) => subnet.contains(prefix))) return [];
    return [{ instance: iff.instance, prefix, nextHop: this.planFor(iff, node) }];
  }

  private planFor(iff: InterfaceFamily, node: Node): NextHopPlan {
    let plans = this.plans.get(iff);
    if (!plans) this.plans.set(iff, (plans = new WeakMap()));
    let plan = plans.get(node);
    if (!plan) plans.set(node, (plan = unicast(iff, macFor(node.metadata.name))));
    return plan;
  }
}
