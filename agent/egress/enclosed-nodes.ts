import { Address, Prefix } from '../../stack/addresses.js';
import type { NextHopPlan } from '../../stack/next-hops/next-hop.js';
import { reject } from '../../stack/next-hops/reject.js';
import { EndpointSlice } from '../resources/kinds/endpoint-slice.js';
import { Node } from '../resources/kinds/node.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { type ActiveInstance, HOST_INSTANCE } from '../router/active-instances.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { Rank, type RouteSets } from '../router/route-book.js';
import { API_SERVER } from '../services/endpoints.js';
import { toNode } from './outside.js';
import { egressInto, OPEN_OUTSIDE, outsideOf } from './ways-out.js';

/**
 * Lets through the addresses of nodes and API servers that lie within the cluster range, in no
 * podCIDR, and that its reject would cover. A key is a Node's name, or the API server's Service.
 */
export class EnclosedNodesController implements Controller {
  readonly name = 'enclosed addresses of';
  private readonly routes: RouteSets;
  /** Nearly always empty. */
  private readonly enclosed = new Set<string>();

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    const { resources, events } = router;
    this.routes = router.routes.open(Rank.Egress);
    const markEnclosed = (): void => this.enclosed.forEach((key) => mark(key));
    resources.onChange(Node, (name, current, previous) => {
      mark(name);
      if (current?.spec.podCIDRs.join() !== previous?.spec.podCIDRs.join()) markEnclosed();
    });
    resources.onChange(EndpointSlice, (key) => key === API_SERVER && mark(key));
    resources.onChange(RoutingInstance, markEnclosed);
    events.on('instance', markEnclosed).on('hostLink', markEnclosed);
  }

  keys(): string[] {
    return [API_SERVER, ...this.router.store.list(Node).map(({ metadata }) => metadata.name)];
  }

  reconcile(key: string): void {
    const { config, instances, site } = this.router;
    const addresses = (site ? this.addressesOf(key) : []).filter((address) =>
      config.clusterRanges.some((range) => range.contains(address)),
    );
    if (addresses.length > 0) this.enclosed.add(key);
    else this.enclosed.delete(key);
    const routes = addresses
      .filter((address) => !this.isInPodCidr(address))
      .flatMap((address) =>
        [...instances.names()].flatMap((name) => {
          const active = instances.get(name)!;
          const nextHop = this.wayFrom(active, address);
          return nextHop ? { instance: active.routing, prefix: new Prefix(address), nextHop } : [];
        }),
      );
    this.routes.set(key, routes);
  }

  private addressesOf(key: string): Address[] {
    const { store } = this.router;
    const texts =
      key === API_SERVER
        ? store.get(EndpointSlice, key)?.endpoints.map(({ addresses }) => addresses[0])
        : store.get(Node, key)?.status.addresses.map(({ address }) => address);
    return (texts ?? []).flatMap((text) => Address.tryParse(text) ?? []);
  }

  private isInPodCidr(address: Address): boolean {
    const { site, instances, routes } = this.router;
    if (site!.blocks.some(({ prefix }) => prefix.contains(address))) return true;
    const covering = [...instances.host.table(address.family).covering(new Prefix(address))];
    return covering.some(({ prefix }) => routes.rankAt(instances.host, prefix) === Rank.Remote);
  }

  /** The same as the instance's way to any other outside address. */
  private wayFrom({ name, role }: ActiveInstance, { family }: Address): NextHopPlan | undefined {
    const { router } = this;
    if (role === 'tenant') {
      const table = outsideOf(router, name);
      return table === undefined ? reject('prohibited') : egressInto(router, table, family);
    }
    const iff = router.hasNodeTable ? router.hostLink?.ifl.family(family) : undefined;
    return iff && [HOST_INSTANCE, OPEN_OUTSIDE].includes(name) ? toNode(name, iff) : undefined;
  }
}
