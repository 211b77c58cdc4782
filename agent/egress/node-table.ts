import { isDeepStrictEqual } from 'node:util';
import { IpProtocol } from '../../stack/protocols/transport.js';
import { keyOf } from '../resources/kind.js';
import { LogicalInterface } from '../resources/kinds/logical-interface.js';
import { Pod } from '../resources/kinds/pod.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { Service } from '../resources/kinds/service.js';
import type { PodPort } from '../router/controllers/pods.js';
import type { NodeRouter, Site } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import {
  declaredHostPorts,
  hostPortMembers,
  redirectOpenFlows,
  servedHostPorts,
} from './host-ports.js';
import { PublicServices } from './public-services.js';
import { HOST_PORTS, hostPortRule } from './rules/destinations.js';
import { nodeChains } from './rules/node-rules.js';
import { memberOf, NODE_SETS, publicPort, WITH_EGRESS } from './rules/sets.js';
import type { NodeFacts } from './rules/terms.js';
import { type Member, SetContents } from './set-contents.js';
import { outsideTunnelsOf, tunnelPortsOf } from './tunnels.js';
import { outsideOf } from './ways-out.js';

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
  private readonly contents = new SetContents();
  private readonly services: PublicServices;
  /** What the kernel has, unless a change has failed. */
  private installed?: Installed;

  constructor(
    private readonly router: NodeRouter,
    private readonly mark: Mark,
  ) {
    const { resources, events, stack } = router;
    this.services = new PublicServices(router, mark);
    resources.onChange(LogicalInterface, () => mark(COMMIT));
    resources.onChange(RoutingInstance, () => mark(COMMIT));
    resources.onRefusalsChange(RoutingInstance, () => mark(COMMIT));
    resources.onChange(Pod, (key) => router.directory.devicesOf(key).length > 0 && mark(COMMIT));
    events.on('logicalInterface', () => mark(COMMIT)).on('pod', () => mark(COMMIT));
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
    if (this.contents.set(key, this.services.refresh(key))) this.mark(COMMIT);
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
    const facts = this.factsAt(router.site);
    const { installed } = this;
    const state =
      installed && isDeepStrictEqual(installed.facts, facts) ? installed : this.replace(facts);
    // After a failure from here on, nobody knows what the kernel has.
    this.installed = undefined;

    const pods = [...router.pods.values()];
    const ports = servedHostPorts(pods);
    const hostPorts = ports.map((port) => JSON.stringify(port));
    this.contents.set(COMMIT, [
      ...hostPortMembers([...ports, ...declaredHostPorts(pods, router.store)]),
      ...pods.flatMap((pod) => this.egressMembers(pod)),
      ...facts.tunnelPorts.map((port) => publicPort(IpProtocol.Udp, port)),
    ]);
    this.updateSets();
    const { nodeTable } = router.kernel;
    if (hostPorts.join() !== state.hostPorts.join()) {
      nodeTable.setRules(HOST_PORTS, ports.map(hostPortRule));
    }
    nodeTable.commit();
    const former = new Set(state.hostPorts);
    for (const [i, port] of ports.entries()) {
      if (!former.has(hostPorts[i])) redirectOpenFlows(router.kernel, port);
    }
    this.installed = { ...state, hostPorts };
    if (router.hasNodeTable) return;
    router.hasNodeTable = true;
    router.events.emit('hostLink');
  }

  private factsAt({ blocks }: Site): NodeFacts {
    const { router } = this;
    const { store, config } = router;
    return {
      blocks,
      clusterRanges: config.clusterRanges,
      serviceRanges: config.serviceRanges,
      tunnelPorts: tunnelPortsOf(router),
      outsideTunnels: outsideTunnelsOf(router),
      hasTenants: store.list(RoutingInstance).length + store.refusals(RoutingInstance).length > 0,
    };
  }

  private egressMembers({ instance, clusterAddresses }: PodPort): Member[] {
    if (outsideOf(this.router, instance.name) === undefined) return [];
    return clusterAddresses.map((address) => memberOf(WITH_EGRESS, { address }));
  }

  private replace(facts: NodeFacts): Installed {
    const chains = nodeChains(facts);
    this.router.kernel.nodeTable.replace(NODE_SETS, chains);
    this.contents.forgetKernel();
    return { facts, fixedRules: chains.flatMap(({ rules }) => rules).length, hostPorts: [] };
  }

  private updateSets(): void {
    const { nodeTable } = this.router.kernel;
    const { added, deleted } = this.contents.takeChanges();
    for (const set of NODE_SETS) {
      const [toDelete, toAdd] = [deleted, added].map((members) =>
        members.filter((member) => member.set === set).map(({ element }) => element),
      );
      nodeTable.deleteElements(set.name, toDelete);
      nodeTable.addElements(set.name, toAdd);
    }
  }
}
