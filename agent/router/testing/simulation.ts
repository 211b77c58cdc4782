// One whole router in memory: real controllers, stack and claims over a store that the test fills.

import { randomUUID } from 'node:crypto';
import { setImmediate as tick } from 'node:timers/promises';
import { Address, Prefix } from '../../../stack/addresses.js';
import { ManualClock } from '../../../stack/clock.js';
import { allocateSessions } from '../../../stack/sessions/session-memory.js';
import { Stack, type StackOptions } from '../../../stack/stack.js';
import { decode, ethernetFrame, udp } from '../../../stack/testing/frames.js';
import { scratchDirectory } from '../../../stack/testing/scratch.js';
import { claimsOver } from '../../cluster/claims.js';
import type { Cluster, Problem, Verdict } from '../../cluster/cluster.js';
import type { Ledger } from '../../cluster/ledger.js';
import { TenantPool } from '../../cluster/tenant-pool.js';
import { AddressClaim } from '../../resources/kinds/address-claim.js';
import { Pod } from '../../resources/kinds/pod.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { ResourceStore } from '../../resources/store.js';
import { doc, kindOf, parsed } from '../../resources/testing/documents.js';
import { recordingLog } from '../../testing/log.js';
import { EGRESS_MAC, GATEWAY_MAC, macFor } from '../address-plan.js';
import { MemoryKernel } from '../kernel/memory-kernel.js';
import { NodeRouter, type RouterConfig } from '../node-router.js';

export const ROUTER = '10.244.0.0';
export const HOST = '10.244.0.1';

export function node(number: number, block = number - 1, host = number) {
  const podCIDRs = [`10.244.${block}.0/24`, `fd00:10:244:${block.toString(16)}::/64`];
  const addresses = [{ type: 'InternalIP', address: `192.0.2.${host}` }];
  return { ...doc('Node', `n${number}`, { podCIDRs }), status: { addresses } };
}

export function instance(name: string, namespaces: string[], subnets: string[] = [], uid = name) {
  return doc('RoutingInstance', name, { namespaces, subnets }, { uid });
}

export function staticRoute(
  name: string,
  routingInstance: string,
  prefix: string,
  nextHop: object,
) {
  return doc('StaticRoute', name, { routingInstance, prefix, nextHop });
}

function ledgerOver(store: ResourceStore): Ledger {
  return {
    read: async (kind, name) => store.get(kind, name),
    async create(kind, name, spec) {
      if (store.get(kind, name)) return undefined;
      store.set(kind, kind.schema.parse({ metadata: { name, uid: randomUUID() }, spec }));
      return store.get(kind, name);
    },
    remove: async (kind, { metadata }) => store.delete(kind, metadata.name),
    isAbandoned: async () => false,
  };
}

export type SimulatedPod = Awaited<ReturnType<Simulation['addPod']>>;

/** The node is n1. */
export class Simulation {
  readonly stateDir = scratchDirectory();
  readonly store = new ResourceStore();
  readonly kernel = new MemoryKernel();
  readonly clock = new ManualClock();
  readonly log = recordingLog();
  /** The latest report on each object, and on each pod, by name. */
  readonly verdicts = new Map<string, Verdict>();
  readonly published = new Map<string, any>();
  /** The latest Event, by kind and key. */
  readonly warnings = new Map<string, Problem>();
  readonly cluster: Cluster;
  router!: NodeRouter;
  private readonly podNames = new Map<string, string>();

  constructor(...documents: object[]) {
    const { store } = this;
    store.synced = true;
    const source = {
      store,
      absenceIsAuthoritative: false,
      start: async () => {},
      stop: async () => {},
      confirmPod: async ({ namespace, name }) => store.get(Pod, `${namespace}/${name}`),
    };
    this.cluster = {
      source,
      claims: claimsOver(ledgerOver(store), source, 'n1'),
      reporter: {
        report: (_, { metadata }, verdict) => void this.verdicts.set(metadata.name, verdict),
        warn: (kind, key, problem) => void this.warnings.set(`${kind.name} ${key}`, problem),
        publishInterface: (_, spec) => void this.published.set(spec.pod, spec),
        withdrawInterface: ({ podName }) => void this.published.delete(podName),
      },
    };
    for (const document of [node(1), ...documents]) store.set(kindOf(document), parsed(document));
    this.boot().join(this.cluster);
  }

  /** A new process on the same state directory and links. It has read no resources yet. */
  boot({
    nodeIsOptional = false,
    discovery,
    ...options
  }: StackOptions & Partial<RouterConfig> = {}) {
    this.router?.reconciler.stop();
    const config = {
      nodeName: 'n1',
      stateDir: this.stateDir,
      clusterRanges: [Prefix.parse('10.244.0.0/16'), Prefix.parse('fd00:10:244::/56')],
      serviceRanges: [Prefix.parse('10.96.0.0/16')],
      nodeIsOptional,
      discovery,
    };
    const stack = new Stack({
      clock: this.clock,
      tableBytes: 64 << 20,
      sessions: allocateSessions(1024),
      ...options,
    });
    return (this.router = new NodeRouter(config, stack, this.kernel, this.log));
  }

  async apply(...documents: object[]) {
    for (const document of documents) this.store.set(kindOf(document), parsed(document));
    await this.settle();
  }

  async remove(kind: string, key: string) {
    this.store.delete(kindOf({ kind }), key);
    await this.settle();
  }

  /** Lets the reconciler wake by itself, and its promises resolve. */
  async settle(milliseconds = 0) {
    this.clock.advance(milliseconds);
    for (let round = 0; round < 3; round++) {
      await tick();
      this.clock.advance(0);
    }
  }

  async reserve(key: string, ...requestedAddresses: string[]) {
    const [namespace, name] = key.split('/');
    const id = { network: 'podrouter', containerId: randomUUID(), ifName: 'eth0' };
    const request = { ...id, netns: '', portMappings: [], bandwidth: {}, requestedAddresses };
    const { interfaces } = await this.router.lifecycle.reserve({
      ...request,
      pod: { namespace, name, uid: this.store.get(Pod, key)?.metadata.uid || undefined },
    });
    const [{ stackName: device, mac, addresses, routes }] = interfaces;
    this.podNames.set(device, name);
    const tenant = addresses.find(({ kind }) => kind === 'tenant')?.address as string;
    return { id, device, mac, routes, address: addresses[0].address, tenant };
  }

  async addPod(key: string, ...requestedAddresses: string[]) {
    const pod = await this.reserve(key, ...requestedAddresses);
    this.kernel.addLink(pod.device);
    await this.router.lifecycle.attach(pod.id);
    await this.settle();
    return pod;
  }

  async deletePod({ id }: SimulatedPod) {
    await this.router.lifecycle.release(id);
    await this.settle();
  }

  /** Gives a tenant address to a pod of another node. */
  async claim(instanceName: string, address: string, nodeName: string) {
    const owner = this.store.get(RoutingInstance, instanceName)!;
    const name = new TenantPool(owner).claimName(Address.parse(address));
    const attachment = {
      containerId: 'c',
      interface: 'eth0',
      podNamespace: 'far',
      podName: 'away',
    };
    const routingInstance = { name: instanceName, uid: owner.metadata.uid };
    this.store.set(AddressClaim, {
      metadata: { name, uid: randomUUID() },
      spec: { routingInstance, address, node: nodeName, attachment },
    });
    await this.settle();
    return name;
  }

  /** Where a packet from the pod comes out: a pod, `host`, `outside`, `INSTANCE@ADDRESS` or a drop reason. */
  send(pod: SimulatedPod, to: string, from = pod.address) {
    return this.inject(pod.device, pod.mac, GATEWAY_MAC.toString(), from, to);
  }

  sendFromHost(to: string, from = HOST) {
    const peer = this.router.hostLink!.ifl.peer!.toString();
    return this.inject('host', peer, GATEWAY_MAC.toString(), from, to);
  }

  sendFromNode(name: string, instanceName: string, from: string, to: string) {
    const device = this.router.tunnels.get(instanceName)!.config.name;
    return this.inject(device, macFor(name).toString(), macFor('n1').toString(), from, to);
  }

  private inject(device: string, fromMac: string, toMac: string, from: string, to: string) {
    const { stack } = this.router;
    const before = stack.statistics.drops();
    const frame = ethernetFrame({ from: fromMac, to: toMac }, udp({ from, to }));
    this.kernel.link(device)!.driver.inject(frame);
    stack.settle();
    const outcomes = Object.entries(stack.statistics.drops())
      .filter(([reason, count]) => count > before[reason])
      .map(([reason]) => reason);
    for (const [name, { driver, peers }] of this.kernel.links) {
      for (const packet of driver.sent.splice(0).map(decode)) {
        if (packet.to !== to) continue;
        if (packet.fromMac === EGRESS_MAC.toString() && to !== HOST) outcomes.push('outside');
        else if (packet.from === from) outcomes.push(this.nameOf(name, peers.get(packet.toMac)));
      }
    }
    return outcomes.join();
  }

  private nameOf(device: string, peer: string | undefined) {
    const tunnel = [...this.router.tunnels].find(([, port]) => port.config.name === device)?.[0];
    return tunnel ? `${tunnel}@${peer}` : (this.podNames.get(device) ?? device);
  }
}
