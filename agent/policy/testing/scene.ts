// Node n1 in memory, with pods of its own and with the objects that tell it of the pods on n2.

import { Address } from '../../../stack/addresses.js';
import { allocateSessions } from '../../../stack/sessions/session-memory.js';
import type { StackOptions } from '../../../stack/stack.js';
import { echoRequest, ethernetFrame, sctp, TCP, tcp, udp } from '../../../stack/testing/frames.js';
import { TenantPool } from '../../cluster/tenant-pool.js';
import { AddressClaim } from '../../resources/kinds/address-claim.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { membershipOf } from '../../resources/membership.js';
import { doc } from '../../resources/testing/documents.js';
import { GATEWAY_MAC, macFor } from '../../router/address-plan.js';
import { node, type SimulatedPod, Simulation } from '../../router/testing/simulation.js';

export type AddressKind = 'ipv4' | 'ipv6' | 'tenant';

/** Anything that sends and receives. */
export interface End {
  key: string;
  instance: string;
  addresses: Partial<Record<AddressKind, string>>;
  /** For a pod of n1. */
  local?: SimulatedPod;
}

export interface PodSpec {
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  ports?: object[];
  tenant?: string;
  remote?: boolean;
  hostNetwork?: boolean;
  phase?: string;
}

export type ScenePod = End & PodSpec;

export const OWN_NODE: End = {
  key: 'n1',
  instance: '_host',
  addresses: { ipv4: '10.244.0.1', ipv6: 'fd00:10:244::1' },
};

/** An address behind the other node. Host 1 is that node itself. */
export function behindN2(host: number, instance = host === 1 ? '_host' : 'default'): End {
  const addresses = { ipv4: `10.244.1.${host}`, ipv6: `fd00:10:244:1::${host}` };
  return { key: `n2:${host}`, instance, addresses };
}

const BUILDERS = {
  TCP: (flow: any) => tcp(flow, TCP.syn),
  UDP: udp,
  SCTP: sctp,
  ICMP: echoRequest,
};

type SceneOptions = StackOptions & { nodeIsOptional?: boolean };

export class Scene extends Simulation {
  readonly pods = new Map<string, ScenePod>();
  private readonly options: SceneOptions;
  private lastHost = 1;

  /** `nodeIsOptional` gives it the rules of a manifests folder. */
  constructor(documents: object[] = [], options: SceneOptions = {}) {
    super(node(2), ...documents);
    this.options = { sessions: allocateSessions(1 << 16), ...options };
    this.restart();
  }

  /** The next process inherits the sessions. `watch` sees its router before it reads anything. */
  restart(watch?: () => void) {
    const router = this.boot(this.options);
    watch?.();
    router.join(this.cluster);
  }

  async start(key: string, spec: PodSpec = {}) {
    const membership = membershipOf(this.store, key.split('/')[0]);
    const instance = membership.type === 'instance' ? membership.instance.metadata.name : 'default';
    const pod: ScenePod = { ...spec, key, instance, addresses: { tenant: spec.tenant } };
    this.pods.set(key, pod);
    if (spec.remote) Object.assign(pod.addresses, behindN2(++this.lastHost).addresses);
    await this.update(pod);
    if (!spec.remote) {
      pod.local = await this.addPod(key, ...(spec.tenant ? [spec.tenant] : []));
      const [ipv4, ipv6] = this.router.pods.get(pod.local.device)!.clusterAddresses.map(String);
      Object.assign(pod.addresses, { ipv4, ipv6 });
    } else if (spec.tenant) {
      await this.claimFor(pod);
    }
    return pod;
  }

  async update(pod: ScenePod, change: PodSpec = {}) {
    const { key, labels, annotations, ports, remote, hostNetwork, phase } = Object.assign(
      pod,
      change,
    );
    const spec = { nodeName: remote ? 'n2' : 'n1', hostNetwork, containers: [{ ports }] };
    const object = doc('Pod', key, spec, { labels, annotations });
    const clusterAddresses = remote ? [pod.addresses.ipv4, pod.addresses.ipv6] : [];
    if (!this.options.nodeIsOptional) {
      return this.apply({
        ...object,
        status: { phase, podIPs: clusterAddresses.map((ip) => ({ ip })) },
      });
    }
    const report = doc('PodInterface', key, {
      pod: object.metadata.name,
      node: 'n2',
      containerId: key,
      interface: 'eth0',
      logicalInterface: '',
      routingInstance: pod.instance,
      clusterAddresses,
      tenantAddresses: [],
    });
    await this.apply({ ...object, status: { phase } }, ...(remote ? [report] : []));
  }

  async stop(pod: ScenePod) {
    if (pod.local) await this.deletePod(pod.local);
    else if (pod.tenant) await this.remove('AddressClaim', this.claimName(pod));
    await this.remove('PodInterface', pod.key);
    await this.remove('Pod', pod.key);
    this.pods.delete(pod.key);
  }

  /** Whether a packet gets through n1. `what` is like `TCP/80`, and one of the ends is on n1. */
  delivers(from: End, to: End, what = 'TCP/80', kind: AddressKind = 'ipv4', fromPort = 40000) {
    const [protocol, port] = what.split('/');
    const flow = {
      from: from.addresses[kind]!,
      to: to.addresses[kind]!,
      fromPort,
      toPort: Number(port),
    };
    return this.carries(from, to, BUILDERS[protocol](flow));
  }

  carries(from: End, to: End, packet: Buffer) {
    const [entry, exit] = [this.linkOf(from), this.linkOf(to)];
    exit.driver.sent.length = 0;
    entry.driver.inject(ethernetFrame(entry.macs, packet));
    this.router.stack.settle();
    return exit.driver.sent.length > 0;
  }

  filtersOf({ local }: End, point: 'input' | 'output') {
    const { ifl } = this.router.pods.get(local!.device)!.port;
    return [...ifl.family('ipv4')!.guards.filters(point).values()];
  }

  private linkOf(end: End) {
    const { tunnels, hostLink } = this.router;
    const link = (device: string, from: unknown, to: unknown = GATEWAY_MAC) => ({
      driver: this.kernel.link(device)!.driver,
      macs: { from: String(from), to: String(to) },
    });
    if (end.local) return link(end.local.device, end.local.mac);
    if (end.key === OWN_NODE.key) return link('host', hostLink!.ifl.peer);
    return link(tunnels.get(end.instance)!.config.name, macFor('n2'), macFor('n1'));
  }

  private claimName({ instance, tenant }: ScenePod) {
    return new TenantPool(this.store.get(RoutingInstance, instance)!).claimName(
      Address.parse(tenant!),
    );
  }

  private claimFor(pod: ScenePod) {
    const [podNamespace, podName] = pod.key.split('/');
    const { name, uid } = this.store.get(RoutingInstance, pod.instance)!.metadata;
    return this.apply(
      doc(AddressClaim.name, this.claimName(pod), {
        routingInstance: { name, uid },
        address: pod.tenant,
        node: 'n2',
        attachment: { containerId: pod.key, interface: 'eth0', podNamespace, podName },
      }),
    );
  }
}
