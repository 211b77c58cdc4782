import { Address, Prefix } from '../../stack/addresses.js';
import { keyOf } from '../resources/kind.js';
import { EndpointSlice, servicesOf } from '../resources/kinds/endpoint-slice.js';
import { Namespace } from '../resources/kinds/namespace.js';
import { Node, zoneOf } from '../resources/kinds/node.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { externalAddressesOf, Service } from '../resources/kinds/service.js';
import { SharedService } from '../resources/kinds/shared-service.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { Rank, type RouteSets } from '../router/route-book.js';
import { Watches } from '../router/watches.js';
import { Audience, SYSTEM_NAMESPACE } from './audience.js';
import { type Balancer, balancerFor } from './balancer.js';
import { isTooLarge, MAX_BACKENDS } from './endpoints.js';
import { clusterViews, externalViews, serviceAt, type View } from './frontends.js';

function addressesOf(service: Service | undefined): string[] {
  return service ? [...service.spec.clusterIPs, ...externalAddressesOf(service)] : [];
}

/**
 * Makes each Service address a host route in the instances that see it. A key is an address, or
 * "namespace NAME" or "instance NAME", which mark the addresses that depend on them.
 */
export class ServicesController implements Controller {
  readonly name = 'Service';
  private readonly routes: RouteSets;
  private readonly audience: Audience;
  /** By address. It tells whether the next hops need rewriting. */
  private readonly signatures = new Map<string, string>();
  /** External addresses, whose other ports follow the routes that cover them. */
  private readonly externals = new Watches();

  constructor(
    private readonly router: NodeRouter,
    private readonly mark: Mark,
  ) {
    this.routes = router.routes.open(Rank.Service);
    this.audience = new Audience(router);
    this.followServices();
    this.followInstances();
  }

  keys(): string[] {
    return this.router.store.list(Service).flatMap(addressesOf);
  }

  reconcile(key: string): void {
    const [what, name] = key.split(' ');
    if (what === 'namespace') this.markAll(this.audience.refresh(name));
    else if (what === 'instance') this.markAll(this.audience.servicesOf(name));
    else this.install(key);
  }

  private followServices(): void {
    const { resources, config } = this.router;
    const markKeys = (keys: string[]): void =>
      this.markAll(keys.map((key) => this.router.store.get(Service, key)));
    resources.onChange(Service, (_, current, previous) => {
      this.markAll([current, previous]);
      if (!current) this.audience.forgetIfEmpty(previous!.metadata.namespace!);
    });
    resources.onChange(EndpointSlice, (_, ...slices) =>
      markKeys(slices.flatMap((slice) => (slice ? servicesOf(slice) : []))),
    );
    resources.onChange(Node, (name, current, previous) => {
      const hasMoved = name === config.nodeName && zoneOf(current) !== zoneOf(previous);
      if (hasMoved) this.keys().forEach(this.mark);
    });
    // A DNS cache takes its Service's address, and gives it back.
    this.router.events.on('nodeAddressesChanged', () =>
      this.markAll(this.router.store.find(Service, 'namespace', SYSTEM_NAMESPACE)),
    );
    resources.onChange(SharedService, (_, ...shares) =>
      markKeys(shares.flatMap((share) => (share ? [keyOf(share.spec.service)] : []))),
    );
  }

  private followInstances(): void {
    const { resources, events, config } = this.router;
    const markNamespace = (name: string): void => this.mark(`namespace ${name}`);
    const markEveryNamespace = (): void => this.audience.namespaces().forEach(markNamespace);
    const markInstance = (name: string): void => this.mark(`instance ${name}`);
    resources.onChange(Namespace, markNamespace);
    resources.onRefusalsChange(Namespace, markEveryNamespace);
    resources.onRefusalsChange(RoutingInstance, markEveryNamespace);
    resources.onChange(RoutingInstance, (name, ...versions) => {
      const specs = versions.flatMap((version) => version?.spec ?? []);
      if (specs.some((spec) => spec.namespaceSelector)) markEveryNamespace();
      specs.flatMap((spec) => spec.namespaces).forEach(markNamespace);
      markInstance(name);
    });
    events.on('instance', markInstance).on('senders', markInstance);
    events.on('route', (_, prefix) => {
      if (prefix.size === 1n || config.clusterRanges.some((each) => each.contains(prefix))) return;
      this.externals.overlapping('', prefix).forEach(this.mark);
    });
  }

  private markAll(services: readonly (Service | undefined)[]): void {
    services.flatMap(addressesOf).forEach(this.mark);
  }

  private install(key: string): void {
    const prefix = new Prefix(Address.parse(key));
    const balancers = this.viewsOf(key, prefix).map((view) => ({
      ...view,
      nextHop: balancerFor(this.router, view),
    }));
    try {
      this.rewriteNextHops(key, prefix, balancers);
    } finally {
      // Even if there is no room for new backends, whoever has lost the Service loses its route.
      this.routes.set(
        key,
        balancers.flatMap(({ instances, nextHop }) =>
          instances.map((instance) => ({ instance, prefix, nextHop })),
        ),
      );
    }
    this.refuseLarge(balancers.flatMap(({ services }) => services));
  }

  private rewriteNextHops(
    key: string,
    prefix: Prefix,
    balancers: (View & { nextHop: Balancer })[],
  ): void {
    const { stack, events } = this.router;
    const signature = balancers.map(({ nextHop }) => nextHop.signature).join();
    if (signature === this.signatures.get(key)) return;
    this.signatures.delete(key);
    for (const { nextHop, instances } of balancers) {
      stack.nextHops.update(nextHop);
      events.emit('route', instances[0], prefix);
    }
    if (balancers.length > 0) this.signatures.set(key, signature);
  }

  private refuseLarge(services: readonly Service[]): void {
    const { store, cluster } = this.router;
    const large = services.find((service) => isTooLarge(store, service));
    if (!large) return;
    const key = keyOf(large.metadata);
    const message = `${key} is not served: its endpoints and source ranges, times its ports, exceed ${MAX_BACKENDS}`;
    cluster?.reporter.warn(Service, key, { reason: 'TooManyBackends', message });
    throw new Error(message);
  }

  private viewsOf(key: string, prefix: Prefix): View[] {
    const { router, audience } = this;
    const { instances, store } = router;
    const service = serviceAt(router, prefix.address);
    const ownerName = service && audience.ownerOf(service);
    const importers = ownerName === undefined ? [] : audience.importersOf(service!);
    // Importers reach its backends through the owner's tables and tunnel.
    instances.borrow(`Service ${key}`, importers.length > 0 ? [ownerName!] : []);

    if (store.has(Service, 'externalAddress', key)) this.externals.set(key, '', prefix);
    else this.externals.delete(key);
    if (!service) return externalViews(router, audience, prefix.address);
    const owner = instances.get(ownerName ?? '')?.routing;
    if (!owner) return [];
    return clusterViews(router, prefix.address, service, {
      owner,
      importers: importers.map((name) => instances.get(name)!.routing),
    });
  }
}
