import { Address, Prefix } from '../../stack/addresses.js';
import { continueIn } from '../../stack/next-hops/instance.js';
import { reject } from '../../stack/next-hops/reject.js';
import { onlyFrom } from '../../stack/next-hops/source-check.js';
import { unicast } from '../../stack/next-hops/unicast.js';
import { AddressClaim } from '../resources/kinds/address-claim.js';
import { InstancePeering } from '../resources/kinds/instance-peering.js';
import { instanceId, RoutingInstance } from '../resources/kinds/routing-instance.js';
import { macFor } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { Rank, type RouteSets, type WantedRoute } from '../router/route-book.js';
import { type Crossing, crossingsOf, objectionToPeering } from './peering-rules.js';

/**
 * Installs each InstancePeering, and reports on it. A key is its name, or that and an AddressClaim's.
 *
 * Between nodes both directions use the tunnel of one end, the carrier. Otherwise an answer would
 * arrive in another instance than its session expects, and NetworkPolicy would refuse it.
 */
export class PeeringsController implements Controller {
  readonly name = 'InstancePeering';
  private readonly routes: RouteSets;
  /** For each peering that is in use here: the crossing out of its carrier, and the claims routed. */
  private readonly carried = new Map<string, { crossing: Crossing; claims: Set<string> }>();

  constructor(
    private readonly router: NodeRouter,
    private readonly mark: Mark,
  ) {
    const { resources, events } = router;
    this.routes = router.routes.open(Rank.Peering);
    const peeringsOf = (instance: string): InstancePeering[] =>
      router.store.find(InstancePeering, 'instance', instance);
    const markInstance = (name: string): void => {
      for (const { metadata } of peeringsOf(name)) mark(metadata.name);
    };
    // A peering that becomes valid can displace others at either of its ends.
    const markEnds = (peering: InstancePeering | undefined): void =>
      peering?.spec.ends.forEach(({ routingInstance }) => markInstance(routingInstance));
    resources.onChange(InstancePeering, (name, ...versions) => {
      mark(name);
      versions.forEach(markEnds);
    });
    resources.onChange(RoutingInstance, (name) => peeringsOf(name).forEach(markEnds));
    resources.onChange(AddressClaim, (claim, current, previous) => {
      const { name } = (current ?? previous)!.spec.routingInstance;
      for (const { metadata } of peeringsOf(name)) mark(`${metadata.name} ${claim}`);
    });
    events.on('instance', markInstance).on('senders', markInstance).on('tunnel', markInstance);
  }

  keys(): string[] {
    return this.router.store.list(InstancePeering).map(({ metadata }) => metadata.name);
  }

  reconcile(key: string): void {
    const [name, claim] = key.split(' ');
    if (key === name) return this.install(name);
    const carried = this.carried.get(name);
    const routes = carried ? this.routesToRemotePod(carried.crossing, claim) : [];
    this.routes.set(key, routes);
    if (routes.length > 0) carried!.claims.add(claim);
    else carried?.claims.delete(claim);
  }

  private install(name: string): void {
    const { store, instances, cluster } = this.router;
    const peering = store.get(InstancePeering, name);
    const objection = peering && objectionToPeering(peering, this.router);
    const crossings = peering && !objection ? crossingsOf(peering) : [];
    const isInUse = crossings.some(({ from }) => instances.hasSenders(from));
    instances.borrow(`InstancePeering ${name}`, isInUse ? crossings.map(({ from }) => from) : []);
    this.routes.set(name, isInUse ? crossings.flatMap((each) => this.routesOf(each)) : []);
    this.carry(name, isInUse ? crossings.find(({ from, to }) => from < to) : undefined);
    if (peering) cluster?.reporter.report(InstancePeering, peering, { cluster: objection });
  }

  /** The source check keeps out the addresses that mean somebody else at the far end. */
  private routesOf({ from, to, sources, destinations }: Crossing): WantedRoute[] {
    const [instance, far] = [from, to].map((name) => this.router.instances.get(name)?.routing);
    const nextHop = far ? onlyFrom(sources, continueIn(far)) : reject();
    return instance ? destinations.map((prefix) => ({ instance, prefix, nextHop })) : [];
  }

  private carry(name: string, crossing: Crossing | undefined): void {
    const { store, instances } = this.router;
    const claims = this.carried.get(name)?.claims ?? new Set<string>();
    if (crossing) this.carried.set(name, { crossing, claims });
    else this.carried.delete(name);
    const id = crossing && instances.get(crossing.to)?.id;
    const present = id === undefined ? [] : store.find(AddressClaim, 'instanceId', id);
    for (const claim of [...claims, ...present.map(({ metadata }) => metadata.name)]) {
      this.mark(`${name} ${claim}`);
    }
  }

  private routesToRemotePod(crossing: Crossing, claimName: string): WantedRoute[] {
    const { store, instances, tunnels, config } = this.router;
    const claim = store.get(AddressClaim, claimName)?.spec;
    if (!claim || claim.node === config.nodeName) return [];
    if (instances.get(crossing.to)?.id !== instanceId(claim.routingInstance)) return [];
    const prefix = new Prefix(Address.parse(claim.address));
    const iff = tunnels.get(crossing.from)?.ifl.family(prefix.family);
    if (!iff || !crossing.destinations.some((each) => each.contains(prefix))) return [];
    const nextHop = onlyFrom(crossing.sources, unicast(iff, macFor(claim.node)));
    return [{ instance: iff.instance, prefix, nextHop }];
  }
}
