import { EventEmitter } from 'node:events';
import type { Address, Prefix } from '../../stack/addresses.js';
import type { InterfaceFamily } from '../../stack/interfaces/family.js';
import type { LogicalInterface } from '../../stack/interfaces/logical.js';
import type { RoutingInstance as StackInstance } from '../../stack/routes/instances.js';
import type { Stack } from '../../stack/stack.js';
import { AttachmentStore } from '../attachments/attachment-store.js';
import type { AttachedDevice } from '../attachments/attachment.js';
import { PodLifecycle } from '../attachments/pod-lifecycle.js';
import type { Cluster } from '../cluster/cluster.js';
import type { Log } from '../log.js';
import { PeerSets } from '../policy/peer-sets.js';
import { PodDirectory } from '../policy/pod-directory.js';
import type { Discovery } from '../ranges/find-ranges.js';
import type { Prerequisites } from '../prerequisites/prerequisites.js';
import type { ResourceStore } from '../resources/store.js';
import type { PodReference } from '../sources/source.js';
import { Uplinks } from '../uplinks/uplinks.js';
import { ActiveInstances } from './active-instances.js';
import type { Block, Ranges } from './address-plan.js';
import type { PodPort } from './controllers/pods.js';
import { CONTROLLERS } from './controllers/registry.js';
import type { Kernel } from './kernel/kernel.js';
import type { Port } from './port.js';
import { Reconciler } from './reconciler.js';
import { ResourceFeed } from './resource-feed.js';
import { RouteBook } from './route-book.js';

export interface RouterConfig extends Ranges {
  readonly nodeName: string;
  readonly stateDir: string;
  /** Of the pod that this agent runs in. */
  readonly podUid?: string;
  /** Whether a missing Node object means the first block of the cluster range. */
  readonly nodeIsOptional: boolean;
  /** Absent if the ranges never change. */
  readonly discovery?: Discovery;
}

/** This node's place in the cluster. When it changes, every key of every controller is marked. */
export interface Site {
  /** One for each family. */
  readonly blocks: readonly Block[];
  /** Where its tunnels end. Without it the node stands alone. */
  readonly underlay?: Address;
  /** The largest packet that fits a tunnel. */
  readonly mtu: number;
}

/** What controllers hear from each other and from the kernel. A listener only marks keys. */
export interface RouterEvents {
  /** An instance has started or ended on this node. */
  instance: [name: string];
  /** An instance has gained or lost a holder. */
  demand: [name: string];
  /** An instance has gained its first sender on this node, or lost its last. */
  senders: [name: string];
  /** The host link, or the node's nftables table, may be new. */
  hostLink: [];
  /** An instance's tunnel has been made, replaced or removed. */
  tunnel: [instance: string];
  /** The way to these addresses has changed. Emit it for the routes that an ifa adds, too. */
  route: [instance: StackInstance, prefix: Prefix];
  /** A pod's device has been reserved, attached or released. */
  attachment: [device: string];
  /** A pod's entry in `pods` has been reconciled: it may be new, changed or gone. */
  pod: [device: string];
  /**
   * A pod has a new iff, which forwards nothing yet. Here a listener does more than mark: it puts
   * its guards on at once. If it throws, the pod stays unplugged.
   */
  podFamily: [attached: AttachedDevice, iff: InterfaceFamily];
  /** An entry of `uplinks` has changed: it has been built, edited or removed, or is up or down. */
  device: [name: string];
  logicalInterface: [name: string];
  secret: [key: string];
  linkGone: [name: string];
  nodeLinksChanged: [];
  nodeAddressesChanged: [];
  /** The control socket has answered a request. */
  served: [method: string, seconds: number, succeeded: boolean];
}

/** One node's router: the stack, and all that turns resources and pods into its configuration. */
export class NodeRouter {
  readonly events = new EventEmitter<RouterEvents>().setMaxListeners(0);
  readonly resources = new ResourceFeed();
  readonly routes = new RouteBook((instance, prefix) =>
    this.events.emit('route', instance, prefix),
  );
  readonly uplinks = new Uplinks();
  readonly instances: ActiveInstances;
  readonly attachments: AttachmentStore;
  readonly lifecycle: PodLifecycle;
  readonly directory: PodDirectory;
  readonly peerSets: PeerSets;
  readonly reconciler: Reconciler;
  /** Absent until a source has synced. Forwarding never depends on it. */
  cluster?: Cluster;
  /** The workers that forward for this stack. A router in memory has none. */
  datapath?: { readonly problem: string | undefined };
  /** Only on a real node. */
  prerequisites?: Prerequisites;

  // Each of these has one controller that writes it.
  site?: Site;
  /** Why there is no site, or why it cannot be brought up to date. */
  siteProblem?: string;
  hostLink?: Port;
  /** Whether the node's kernel has been told what may pass the host link. */
  hasNodeTable = false;
  /** By instance name. */
  readonly tunnels = new Map<string, Port>();
  /** By device name. */
  readonly pods = new Map<string, PodPort>();

  /** Between `pause` and `resume`. */
  isPaused = false;

  constructor(
    readonly config: RouterConfig,
    readonly stack: Stack,
    readonly kernel: Kernel,
    readonly log: Log,
  ) {
    this.instances = new ActiveInstances(this);
    this.attachments = new AttachmentStore(config.stateDir, log);
    this.lifecycle = new PodLifecycle(this);
    this.directory = new PodDirectory(this);
    this.peerSets = new PeerSets(stack.memory, this.directory);
    this.reconciler = new Reconciler(stack.clock, log);
    for (const Type of CONTROLLERS) this.reconciler.add((mark) => new Type(this, mark));
    kernel.watch({
      linkGone: (name) =>
        name === undefined ? this.reconcileAgain() : this.events.emit('linkGone', name),
      nodeLinksChanged: () => this.events.emit('nodeLinksChanged'),
      nodeAddressesChanged: () => this.events.emit('nodeAddressesChanged'),
    });
  }

  get store(): ResourceStore {
    return this.resources.store;
  }

  /** Why no pod could be added now. */
  get whyNotReady(): string | undefined {
    if (!this.cluster) return 'resources have not been read yet';
    if (!this.site) return this.siteProblem ?? 'this node has no pod addresses yet';
    return this.hostLink ? undefined : "the host link is not up; see the agent's log";
  }

  /** Configures the stack from a store that has synced, such as a snapshot, and follows it. */
  follow(store: ResourceStore): void {
    this.resources.use(store);
    this.reconciler.reconcileAll();
    this.reconciler.settle();
  }

  /** Call once the cluster's source has synced. */
  join(cluster: Cluster): void {
    this.cluster = cluster;
    this.follow(cluster.source.store);
  }

  /**
   * Resolves once nothing will touch the kernel or the disk again until `resume`. The stack keeps
   * its configuration. First close the control socket, and stop the source.
   */
  async pause(): Promise<void> {
    this.isPaused = true;
    await this.lifecycle.idle();
    this.reconciler.stop();
    await this.reconciler.idle();
    this.cluster = undefined;
  }

  resume(): void {
    this.isPaused = false;
    this.reconcileAgain();
  }

  podOf(ifl: LogicalInterface): PodReference | undefined {
    return this.pods.get(ifl.device.name)?.attachment.pod;
  }

  private reconcileAgain(): void {
    if (this.store.synced && !this.isPaused) this.reconciler.reconcileAll();
  }
}
