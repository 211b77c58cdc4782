import { type Address, Prefix } from '../../stack/addresses.js';
import { byDirection } from '../../stack/next-hops/by-direction.js';
import type { Translation } from '../../stack/next-hops/translate.js';
import { translate } from '../../stack/next-hops/translate.js';
import { unicast } from '../../stack/next-hops/unicast.js';
import { blockOf, EGRESS_MAC } from '../router/address-plan.js';
import type { PodPort } from '../router/controllers/pods.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { Rank, type RouteSets, type WantedRoute } from '../router/route-book.js';

type Parts = Pick<NodeRouter, 'events' | 'routes' | 'pods' | 'site' | 'hostLink'>;

/** Gives the host instance its routes to this node's pods. The key is the name of a pod's device. */
export class InboundController implements Controller {
  readonly name = 'way from the node to';
  private readonly routes: RouteSets;

  constructor(
    private readonly router: Parts,
    mark: Mark,
  ) {
    this.routes = router.routes.open(Rank.Local);
    router.events.on('pod', mark).on('hostLink', () => [...this.keys()].forEach(mark));
  }

  keys(): Iterable<string> {
    return this.router.pods.keys();
  }

  reconcile(device: string): void {
    const pod = this.router.pods.get(device);
    const routes = pod?.clusterAddresses.flatMap((address) => this.routesTo(pod, address));
    this.routes.set(device, routes ?? []);
  }

  /** A session takes answers back, even where the pod's instance has no way out. */
  private routesTo({ port }: PodPort, address: Address): WantedRoute[] {
    const { site, hostLink } = this.router;
    const block = blockOf(site, address.family);
    const [toNode, toPod] = [hostLink, port].map((each) => each?.ifl.family(address.family));
    if (!block || !toNode || !toPod) return [];
    const prefix = new Prefix(address);
    const route = (from?: Prefix, more?: Partial<Translation>): WantedRoute => ({
      instance: toNode.instance,
      prefix,
      from,
      // The pod is itself a client here when it calls one of the node's ports.
      nextHop: byDirection({
        onward: translate({ onward: unicast(toPod), ...more }),
        replies: unicast(toNode),
        replyStation: EGRESS_MAC,
      }),
    });
    return [
      route(),
      // Otherwise whoever floods one NodePort would fail the probes of every pod.
      route(block.hostPrefix, { ownQuota: true }),
      // It would answer its own address without sending anything.
      route(prefix, { source: block.host }),
    ];
  }
}
