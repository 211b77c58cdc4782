import { Address, MacAddress, Prefix } from '../../../stack/addresses.js';
import type { AddressConfig } from '../../../stack/interfaces/address.js';
import type { AttachedDevice } from '../../attachments/attachment.js';
import { AddressClaim } from '../../resources/kinds/address-claim.js';
import { LogicalInterface } from '../../resources/kinds/logical-interface.js';
import { Namespace } from '../../resources/kinds/namespace.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { type ActiveInstance, isolationOf } from '../active-instances.js';
import { blockOf, GATEWAY_MAC, GATEWAYS } from '../address-plan.js';
import type { KernelLink } from '../kernel/kernel.js';
import type { NodeRouter, Site } from '../node-router.js';
import { type Placement, placementOf } from '../placement.js';
import { reportOnPod } from '../pod-report.js';
import { PodStations } from '../pod-stations.js';
import { gatewayAddress, Port } from '../port.js';
import type { Controller, Mark } from '../reconciler.js';
import { Rank, type RouteSets } from '../route-book.js';
import { routesToPod } from '../routes-to-pod.js';

/** One pod interface as it is in the stack. */
export interface PodPort extends AttachedDevice, Placement {
  readonly port: Port;
  /** Its own or, while it is cut off, its isolation. */
  readonly instance: ActiveInstance;
}

/** Plugs each pod's veth into its instance. The key is the name of the stack's end. */
export class PodsController implements Controller {
  readonly name = 'pod interface';
  private readonly routes: RouteSets;
  private readonly ports = new Map<string, Port>();
  private readonly stations: PodStations;

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    const { resources, events, attachments, pods } = router;
    this.routes = router.routes.open(Rank.Local);
    this.stations = new PodStations(router.config.stateDir, router.stack.clock, router.log, mark);
    const markWhere = (concerns: (pod: PodPort) => boolean): void => {
      for (const [name, pod] of pods) if (concerns(pod)) mark(name);
    };
    const markAll = (): void => markWhere(() => true);
    resources.onChange(RoutingInstance, markAll);
    resources.onChange(LogicalInterface, (name) =>
      markWhere(({ podInterface }) => podInterface.grantedBy === name),
    );
    resources.onRefusalsChange(RoutingInstance, markAll);
    resources.onRefusalsChange(Namespace, markAll);
    resources.onChange(Namespace, (name) =>
      markWhere(({ attachment }) => attachment.pod?.namespace === name),
    );
    resources.onChange(AddressClaim, (_, current, previous) =>
      attachments.devicesWith((current ?? previous)!.spec.address).forEach(mark),
    );
    events.on('instance', (name) => markWhere(({ instance }) => instance.name === name));
    events.on('attachment', mark);
    events.on('linkGone', (name) => this.ports.has(name) && mark(name));
  }

  keys(): Iterable<string> {
    return this.router.attachments.deviceNames();
  }

  reconcile(name: string): void {
    const { attachments, kernel, pods, site, events } = this.router;
    const attached = attachments.device(name);
    const link = attached && kernel.link(name);
    const former = pods.get(name);
    try {
      if (site && attached && link) this.plug(name, attached, link, site);
      else this.unplug(name);
    } catch (error) {
      // Half a change could leave the pod in an instance that it has lost the right to.
      this.unplug(name);
      throw error;
    } finally {
      this.announce(former, pods.get(name));
      events.emit('pod', name);
    }
    const pod = pods.get(name);
    if (pod) attachments.noteCutOff(name, pod.cutOff);
  }

  private plug(name: string, attached: AttachedDevice, link: KernelLink, site: Site): void {
    const { router } = this;
    const { mac, mtu, routingInstance } = attached.podInterface;
    const placement = placementOf(router, site, attached, router.pods.get(name));
    const home = placement.cutOff === undefined ? routingInstance.name : isolationOf(name);
    router.instances.demand(name, [home]);
    const instance = router.instances.get(home)!;

    let port = this.ports.get(name);
    if (!port?.fits(link, mtu)) {
      port?.remove();
      const peer = MacAddress.parse(mac);
      port = new Port(router.stack, { name, link, station: GATEWAY_MAC, peer, mtu });
      this.ports.set(name, port);
    }
    const addresses = ifasFor([...placement.clusterAddresses, ...placement.tenantAddresses], site);
    port.configure({
      instance: instance.routing,
      checkSource: true,
      addresses,
      prepare: (iff) => router.events.emit('podFamily', attached, iff),
    });
    this.stations.follow(name, port.ifl);
    for (const iff of port.ifl.families()) {
      iff.guards.setAlias(
        placement.clusterAddresses.find(({ family }) => family === iff.type.name),
      );
    }
    this.routes.set(name, routesToPod(router, { ...placement, port, instance }));
    router.pods.set(name, { ...attached, ...placement, port, instance });
  }

  private unplug(name: string): void {
    this.ports.get(name)?.remove();
    this.ports.delete(name);
    this.stations.forget(name);
    this.routes.set(name, []);
    this.router.pods.delete(name);
    this.router.instances.demand(name, []);
  }

  private announce(former: PodPort | undefined, current: PodPort | undefined): void {
    const { events } = this.router;
    for (const pod of [former, current].filter((each) => each !== undefined)) {
      for (const address of [...pod.clusterAddresses, ...pod.tenantAddresses]) {
        events.emit('route', pod.instance.routing, new Prefix(address));
      }
    }
    if (current) reportOnPod(this.router, current, former?.problem);
  }
}

/** The link is point-to-point, so each of the pod's addresses is the far end of an ifa. */
function ifasFor(podAddresses: readonly Address[], site: Site): AddressConfig[] {
  const families = new Set(podAddresses.map(({ family }) => family));
  const ifas = podAddresses.map((address) => ({
    // A tenant subnet can be of a family that the cluster lacks.
    local: blockOf(site, address.family)?.router ?? GATEWAYS[address.family],
    destination: new Prefix(address),
  }));
  return [...ifas, ...[...families].map(gatewayAddress)];
}
