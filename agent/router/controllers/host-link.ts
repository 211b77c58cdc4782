import { MacAddress } from '../../../stack/addresses.js';
import { reject } from '../../../stack/next-hops/reject.js';
import { unicastAs } from '../../../stack/next-hops/unicast.js';
import { type Block, EGRESS_MAC, GATEWAY_MAC } from '../address-plan.js';
import type { NodeRouter } from '../node-router.js';
import { gatewayAddress, Port } from '../port.js';
import type { Controller, Mark } from '../reconciler.js';
import { Rank, type RouteSets, type WantedRoute } from '../route-book.js';

const DEVICE = 'host';
const NODE_MAC = MacAddress.parse('02:70:72:00:00:02');

/** Joins the node's own namespace to the host instance. */
export class HostLinkController implements Controller {
  readonly name = 'link';
  /** Nothing tells of a route or an address that someone deletes. */
  readonly repeatMs = 30_000;
  private readonly routes: RouteSets;

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    this.routes = router.routes.open(Rank.Local);
    // Taking the node's end down loses its routes and neighbours.
    router.events.on('nodeLinksChanged', () => mark(DEVICE));
    router.events.on('linkGone', (name) => name === DEVICE && mark(DEVICE));
  }

  keys(): string[] {
    return [DEVICE];
  }

  reconcile(): void {
    const { router } = this;
    if (!router.site) return;
    const { blocks, mtu } = router.site;
    const link = router.kernel.ensureHostLink(DEVICE, {
      mac: NODE_MAC,
      mtu,
      addresses: blocks.map(({ host }) => host),
      destinations: router.config.clusterRanges,
      podRanges: blocks.map(({ prefix }) => prefix),
    });
    if (!router.hostLink?.fits(link, mtu)) {
      router.hostLink?.remove();
      router.hostLink = undefined;
    }
    const config = { name: DEVICE, link, station: GATEWAY_MAC, peer: NODE_MAC, mtu };
    const port = (router.hostLink ??= new Port(router.stack, config));
    port.configure({
      instance: router.instances.host,
      // The node forwards, and must not pass on packets from outside that pose as a pod's.
      checkSource: true,
      // The node and the stack are one router to a pod, as the node alone is under other plugins.
      sharesHop: true,
      // The stack is two stations here.
      promiscuous: true,
      addresses: blocks.flatMap(({ family, router: local }) => [{ local }, gatewayAddress(family)]),
    });
    this.routes.set(
      DEVICE,
      blocks.flatMap((block) => this.routesToNode(port, block)),
    );
    router.events.emit('hostLink');
  }

  /**
   * Only cluster addresses may speak to the node. It could not answer a tenant address, and would
   * take it for whichever machine of its own network has the same one: another node, perhaps.
   */
  private routesToNode({ ifl }: Port, { family, hostPrefix }: Block): WantedRoute[] {
    const iff = ifl.family(family)!;
    const route = { instance: iff.instance, prefix: hostPrefix };
    return [
      ...this.router.config.clusterRanges
        .filter((range) => range.family === family)
        .map((from) => ({ ...route, from, nextHop: unicastAs(iff, EGRESS_MAC) })),
      { ...route, nextHop: reject('prohibited') },
    ];
  }
}
