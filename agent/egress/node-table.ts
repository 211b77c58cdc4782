import { isDeepStrictEqual } from 'node:util';
import { IP_FAMILIES } from '../../stack/addresses.js';
import type { Endpoint } from '../../stack/linux/netlink/netfilter/rules.js';
import { keyOf } from '../resources/kind.js';
import { EndpointSlice, servicesOf } from '../resources/kinds/endpoint-slice.js';
import { LogicalInterface } from '../resources/kinds/logical-interface.js';
import { liveAddressesOf, Pod } from '../resources/kinds/pod.js';
import { Service } from '../resources/kinds/service.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { publicEndpointsOf } from '../services/endpoints.js';
import { hostPortsOf, redirectOpenFlows } from './host-ports.js';
import {
  HOST_PORTS,
  hostPortRule,
  nodeChains,
  type NodeFacts,
  publishedSet,
} from './node-rules.js';
import { Published } from './published.js';
import { tunnelPortsOf } from './ways-out.js';

/** Writes all that has changed to the kernel. It is marked last, so changes go in together. */
const COMMIT = 'rules';
const CHECK = 'presence';
/** A firewall's reload can flush every table on the node. */
const CHECK_MS = 5000;

interface Installed {
  readonly facts: NodeFacts;
  readonly fixedRules: number;
  readonly hostPorts: readonly string[];
}

/** Keeps our nftables table in the node's namespace. A key is a Service's, or one of the above. */
export class NodeTableController implements Controller {
  readonly name = 'nftables';
  private readonly published = new Published();
  /** For each address that a public Service lists, those Services, and the reverse. */
  private readonly listers = new Map<string, Set<string>>();
  private readonly listed = new Map<string, string[]>();
  /** What the kernel has, unless a change has failed. */
  private installed?: Installed;

  constructor(
    private readonly router: NodeRouter,
    private readonly mark: Mark,
  ) {
    const { resources, events, stack } = router;
    resources.onChange(Service, mark);
    resources.onChange(EndpointSlice, (_, ...slices) =>
      slices.flatMap((slice) => (slice ? servicesOf(slice) : [])).forEach(mark),
    );
    resources.onChange(Pod, (_, ...pods) => {
      for (const address of pods.flatMap((pod) => (pod ? liveAddressesOf(pod) : []))) {
        for (const service of this.listers.get(address) ?? []) mark(service);
      }
    });
    resources.onChange(LogicalInterface, () => mark(COMMIT));
    events.on('pod', () => mark(COMMIT));
    const checkLater = (): void =>
      void stack.clock.after(CHECK_MS, () => {
        mark(CHECK);
        checkLater();
      });
    checkLater();
  }

  keys(): string[] {
    return [...this.router.store.list(Service).map(({ metadata }) => keyOf(metadata)), COMMIT];
  }

  reconcile(key: string): void {
    if (key === COMMIT) this.commit();
    else if (key === CHECK) this.check();
    else this.publish(key);
  }

  private publish(key: string): void {
    const { store, config } = this.router;
    const service = store.get(Service, key);
    const endpoints = (service ? publicEndpointsOf(store, service) : []).filter(({ address }) =>
      config.clusterRanges.some((range) => range.contains(address)),
    );
    if (endpoints.length === 0 && !this.listed.has(key)) return;
    this.watch(key, [...new Set(endpoints.map(({ address }) => address.toString()))]);
    this.published.set(
      key,
      endpoints.filter((endpoint) => this.isPodOf(service!.metadata.namespace!, endpoint)),
    );
    this.mark(COMMIT);
  }

  /** kube-proxy believes any EndpointSlice. A pod's status is the kubelet's word, not a tenant's. */
  private isPodOf(namespace: string, { address }: Endpoint): boolean {
    const { store, config } = this.router;
    const pods = store.find(Pod, 'address', address.toString());
    // A manifests folder is the administrator's, and need not list its pods.
    if (pods.length === 0) return config.nodeIsOptional;
    return pods.every(({ metadata }) => metadata.namespace === namespace);
  }

  private watch(service: string, addresses: string[]): void {
    for (const address of this.listed.get(service) ?? []) {
      const services = this.listers.get(address)!;
      if (services.delete(service) && services.size === 0) this.listers.delete(address);
    }
    for (const address of addresses) {
      this.listers.set(address, (this.listers.get(address) ?? new Set<string>()).add(service));
    }
    if (addresses.length > 0) this.listed.set(service, addresses);
    else this.listed.delete(service);
  }

  private check(): void {
    if (!this.installed) return;
    const { fixedRules, hostPorts } = this.installed;
    if (this.router.kernel.nodeTable.countRules() === fixedRules + hostPorts.length) return;
    this.router.log.warn("something has changed podrouter's nftables table; restoring it");
    this.installed = undefined;
    this.mark(COMMIT);
  }

  private commit(): void {
    const { router } = this;
    if (!router.site) return;
    const { clusterRanges } = router.config;
    const facts = { blocks: router.site.blocks, clusterRanges, tunnelPorts: tunnelPortsOf(router) };
    const { installed } = this;
    const state =
      installed && isDeepStrictEqual(installed.facts, facts) ? installed : this.replace(facts);
    // After a failure from here on, nobody knows what the kernel has.
    this.installed = undefined;

    const ports = hostPortsOf(router);
    const hostPorts = ports.map((port) => JSON.stringify(port));
    this.published.set(
      HOST_PORTS,
      ports.map(({ pod }) => pod),
    );
    this.updateSets();
    const { nodeTable } = router.kernel;
    if (hostPorts.join() !== state.hostPorts.join()) {
      nodeTable.setRules(HOST_PORTS, ports.map(hostPortRule));
    }
    nodeTable.commit();
    const former = new Set(state.hostPorts);
    for (const [i, port] of ports.entries()) {
      if (!former.has(hostPorts[i])) redirectOpenFlows(router, port);
    }
    this.installed = { ...state, hostPorts };
    if (router.hasNodeTable) return;
    router.hasNodeTable = true;
    router.events.emit('hostLink');
  }

  private replace(facts: NodeFacts): Installed {
    const chains = nodeChains(facts);
    const sets = IP_FAMILIES.map((family) => ({ name: publishedSet(family), family }));
    this.router.kernel.nodeTable.replace(sets, chains);
    this.published.forgetKernel();
    return { facts, fixedRules: chains.flatMap(({ rules }) => rules).length, hostPorts: [] };
  }

  private updateSets(): void {
    const { nodeTable } = this.router.kernel;
    const { added, deleted } = this.published.takeChanges();
    for (const family of IP_FAMILIES) {
      const isOfFamily = ({ address }: Endpoint): boolean => address.family === family;
      nodeTable.deleteElements(publishedSet(family), deleted.filter(isOfFamily));
      nodeTable.addElements(publishedSet(family), added.filter(isOfFamily));
    }
  }
}
