import type { Address, MacAddress } from '../../../stack/addresses.js';
import type { NextHopPlan } from '../../../stack/next-hops/next-hop.js';
import { translate } from '../../../stack/next-hops/translate.js';
import { unicast } from '../../../stack/next-hops/unicast.js';
import type { RoutingInstance as StackInstance } from '../../../stack/routes/instances.js';
import { reachesNodes, wayToNodes } from '../../egress/ways-out.js';
import { Node } from '../../resources/kinds/node.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { type Block, blocksOf, macFor, tunnelAddressOf } from '../address-plan.js';
import type { NodeRouter } from '../node-router.js';
import type { Port } from '../port.js';
import type { Controller, Mark } from '../reconciler.js';
import { Rank, type RouteSets, type WantedRoute } from '../route-book.js';

interface Peer {
  readonly tunnel: Port;
  readonly mac: MacAddress;
  readonly remote: Address;
}

/** Admits each other node to each tunnel, and routes its podCIDRs. The key is "INSTANCE NODE". */
export class PeersController implements Controller {
  readonly name = 'peer';
  private readonly routes: RouteSets;
  private readonly admitted = new Map<string, Peer>();
  /** An instance's routes to the nodes share one plan, which is larger than the rest of a route. */
  private readonly waysToNodes = new WeakMap<StackInstance, NextHopPlan>();

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    this.routes = router.routes.open(Rank.Remote);
    router.resources.onChange(Node, (node) => {
      for (const instance of router.tunnels.keys()) mark(`${instance} ${node}`);
    });
    router.resources.onChange(RoutingInstance, (instance, current, previous) => {
      if (!current || !previous || reachesNodes(current) === reachesNodes(previous)) return;
      this.keysOf(instance).forEach(mark);
    });
    router.events.on('tunnel', (instance) => this.keysOf(instance).forEach(mark));
  }

  keys(): string[] {
    return [...this.router.tunnels.keys()].flatMap((instance) => this.keysOf(instance));
  }

  reconcile(key: string): void {
    const { tunnels, store, site, config } = this.router;
    const [instance, name] = key.split(' ');
    const tunnel = tunnels.get(instance);
    const node = name === config.nodeName ? undefined : store.get(Node, name);
    const remote = node && site?.underlay && tunnelAddressOf(node, site.underlay.family);
    // A stale object with our own address would have the tunnel send packets back to us.
    const peer =
      tunnel && remote && !remote.equals(site.underlay!)
        ? { tunnel, remote, mac: macFor(name) }
        : undefined;
    this.admit(key, peer);
    let routes: WantedRoute[] = [];
    try {
      if (peer) routes = blocksOf(node!, config).flatMap((block) => this.routesTo(peer, block));
    } finally {
      this.routes.set(key, routes);
    }
  }

  private keysOf(instance: string): string[] {
    return this.router.store.list(Node).map(({ metadata }) => `${instance} ${metadata.name}`);
  }

  /** The stack admits a station only while the kernel ties it to its node's address. */
  private admit(key: string, peer: Peer | undefined): void {
    const { kernel } = this.router;
    const former = this.admitted.get(key);
    if (peer) {
      if (former?.tunnel === peer.tunnel && former.remote.equals(peer.remote)) return;
      kernel.setTunnelPeer(peer.tunnel.config.link, peer.mac, peer.remote);
      peer.tunnel.ifl.bindings.admit(peer.mac);
      this.admitted.set(key, peer);
    } else if (former) {
      const { ifl, config } = former.tunnel;
      ifl.bindings.expel(former.mac);
      if (!ifl.isRemoved) kernel.deleteTunnelPeer(config.link, former.mac, former.remote);
      this.admitted.delete(key);
    }
  }

  private routesTo({ tunnel, mac }: Peer, { prefix, hostPrefix }: Block): WantedRoute[] {
    const { site, instances } = this.router;
    const iff = tunnel.ifl.family(prefix.family);
    // While a podCIDR changes hands, two objects can name it. Ours stays ours.
    if (!iff || site!.blocks.some((own) => own.prefix.overlaps(prefix))) return [];
    const { instance } = iff;
    const onward = unicast(iff, mac);
    if (instance === instances.host) {
      // A pod that calls one of this node's ports needs a session, for answers to return that way.
      const except = site!.blocks.map(({ reserved }) => reserved);
      return [{ instance, prefix, nextHop: translate({ onward, except }) }];
    }
    // The other node has this instance's tunnel only while it has such a pod, but always the host's.
    return [
      { instance, prefix, nextHop: onward },
      { instance, prefix: hostPrefix, nextHop: this.wayToNodesFrom(instance) },
    ];
  }

  private wayToNodesFrom(instance: StackInstance): NextHopPlan {
    const plan = wayToNodes(this.router, instance.name);
    if (this.waysToNodes.get(instance)?.identity !== plan.identity)
      this.waysToNodes.set(instance, plan);
    return this.waysToNodes.get(instance)!;
  }
}
