import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { privateNamespacePath } from '../cni/protocol.js';
import { NetworkNamespace } from '../stack/linux/namespace.js';
import { type Family, type Link, Netlink } from '../stack/linux/netlink/index.js';
import {
  type ByFamily,
  CLUSTER_CIDRS,
  FAMILIES,
  podCidrs,
  SERVICE_CIDRS,
  underlayAddresses,
} from './address-plan.js';
import { Agent, type AgentFlags } from './agent.js';
import { Host } from './host.js';
import type { Lab } from './lab.js';
import { Pod } from './pod.js';
import type { Process } from './process.js';
import {
  type CniCall,
  type CniCommand,
  type CniOutcome,
  outcomeOf,
  startPlugin,
} from './runtime.js';

export interface NodeOptions {
  /** By default, both. */
  families?: readonly Family[];
  /** By default, a /24 and a /64 of the cluster's ranges. */
  podCidrs?: string[];
  /** The underlay's. By default, 1500. */
  mtu?: number;
  /** By default, a folder in the lab's. */
  stateDir?: string;
  flags?: AgentFlags;
  /** By default, this build's `podrouter`. */
  program?: string;
  /** Added to the agent's environment. */
  env?: Record<string, string>;
}

export interface PodOptions extends CniCall {
  /** With either of these, a Pod object joins the manifests before ADD. */
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
}

const FIRST_UNDERLAY_HOST = 11;

/** A Kubernetes node: `eth0` on the underlay, a Node object, an agent and a container runtime. */
export class Node extends Host {
  readonly stateDir: string;
  readonly agent: Agent;
  /** The link in `lab.outside` that leads here. Take it down to cut the node off. */
  readonly switchPort: string;
  private readonly addresses: ByFamily;

  constructor(
    private readonly lab: Lab,
    name: string,
    number: number,
    options: NodeOptions,
  ) {
    super(name, lab.newNamespacePath());
    this.addresses = underlayAddresses(FIRST_UNDERLAY_HOST + number);
    this.switchPort = lab.outside.plugIn(this, this.addresses, options.mtu);
    // Kubernetes requires this of every node.
    this.namespace.writeSysctl('ipv4/ip_forward', 1);
    this.namespace.writeSysctl('ipv6/conf/all/forwarding', 1);

    const { families = FAMILIES } = options;
    const each = (values: ByFamily): string[] => families.map((family) => values[family]);
    lab.manifests.write(`node-${name}`, {
      apiVersion: 'v1',
      kind: 'Node',
      metadata: { name },
      spec: { podCIDRs: options.podCidrs ?? each(podCidrs(number)) },
      status: {
        addresses: each(this.addresses).map((address) => ({ type: 'InternalIP', address })),
      },
    });

    this.stateDir = options.stateDir ?? join(lab.directory, name);
    mkdirSync(this.stateDir, { recursive: true });
    const flags = {
      manifests: lab.manifests.path,
      'cluster-cidr': each(CLUSTER_CIDRS).join(),
      'service-cidr': each(SERVICE_CIDRS).join(),
      ...options.flags,
    };
    this.agent = new Agent(this, this.stateDir, flags, options.env);
    if (options.program) this.agent.program = options.program;
  }

  /** On the underlay. */
  address(family: Family = 'ipv4'): string {
    return this.addresses[family];
  }

  /** A running pod, wired by the CNI binary. `name` is `namespace/pod`. */
  addPod(name: string, options?: PodOptions): Promise<Pod> {
    return this.createSandbox(name, options).add();
  }

  /** A pod before its ADD. */
  createSandbox(name: string, options: PodOptions = {}): Pod {
    const [namespace, podName] = name.split('/');
    if (!podName) throw new Error(`a pod's name is namespace/pod, not ${name}`);
    const pod = this.lab.adopt(new Pod(name, this.lab.newNamespacePath(), this, options));
    const { labels, annotations } = options;
    if (labels || annotations) {
      this.lab.manifests.write(`pod-${namespace}-${podName}`, {
        apiVersion: 'v1',
        kind: 'Pod',
        metadata: { namespace, name: podName, uid: pod.uid, labels, annotations },
        spec: { nodeName: this.name },
      });
    }
    return pod;
  }

  /** A CNI call that concerns no pod, such as STATUS. It is allowed to fail. */
  cni(command: CniCommand, call?: CniCall): Promise<CniOutcome> {
    return outcomeOf(this.startCni(command, call));
  }

  startCni(command: CniCommand, call: CniCall = {}): Process {
    const { stateDir } = this;
    const config = { cniVersion: '1.1.0', name: 'podrouter', type: 'podrouter', stateDir };
    return startPlugin(this, command, { ...call, config: { ...config, ...call.config } });
  }

  /** The links in the private namespace: the stack's devices. */
  stackLinks(): Link[] {
    const namespace = NetworkNamespace.open(privateNamespacePath(this.stateDir));
    const netlink = new Netlink(namespace);
    try {
      return netlink.links.list();
    } finally {
      netlink.close();
      namespace.close();
    }
  }

  override destroy(): Promise<void> {
    const gone = super.destroy();
    NetworkNamespace.unpin(privateNamespacePath(this.stateDir));
    return gone;
  }
}
