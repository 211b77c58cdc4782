import { closeSync } from 'node:fs';
import type { Logger } from 'pino';
import { privateNamespacePath } from '../cni/protocol.js';
import { KernelDatapath } from '../stack/linux/drivers/kernel-datapath.js';
import type { NetworkNamespace } from '../stack/linux/namespace.js';
import { ensurePrivateNamespace } from '../stack/linux/private-namespace.js';
import { Stack } from '../stack/stack.js';
import type { AgentOptions } from './agent.js';
import type { Cluster } from './cluster/cluster.js';
import type { Incumbent } from './handover/incumbent.js';
import { ReplacedPods } from './handover/replaced-pods.js';
import type { Office } from './handover/successor.js';
import type { Shell } from './nest/shell.js';
import { RangeSuccession } from './ranges/range-succession.js';
import { addPrerequisites } from './prerequisites/wiring.js';
import { LinuxKernel } from './router/kernel/linux-kernel.js';
import { NodeRouter } from './router/node-router.js';
import type { WantedRanges } from './sources/kubernetes/range-discovery.js';
import { SnapshotWriter } from './state/snapshot-writer.js';
import { openSessions } from './state/sessions.js';
import { loadSnapshot, type Viewpoint } from './state/snapshot.js';

/** The parts of an agent that holds the state directory, and the steps that start and stop them. */
export class RunningAgent implements Incumbent {
  readonly namespace: NetworkNamespace;
  readonly router: NodeRouter;
  readonly datapath: KernelDatapath;
  private readonly viewpoint: Viewpoint;
  /** Absent with a folder, whose ranges are the flags'. */
  private readonly ranges?: RangeSuccession;
  /** The source that is being followed, from the moment that it is asked for. */
  private cluster?: Promise<Cluster>;
  private snapshot?: SnapshotWriter;
  private shell?: Shell;
  private forwarding?: Promise<void>;

  constructor(
    private readonly options: AgentOptions,
    private readonly office: Office,
    readonly log: Logger,
    private readonly fail: (error: Error) => void,
  ) {
    const { nodeName, stateDir, workers, udpCoalescing, podUid } = options;
    const { predecessor } = office;
    const isFolder = options.manifests !== undefined;
    this.viewpoint = { node: nodeName, source: isFolder ? 'folder' : 'cluster' };
    const namespace = (this.namespace = ensurePrivateNamespace(privateNamespacePath(stateDir)));
    const sessionFile = openSessions(options, predecessor !== undefined, log);
    const stack = new Stack({ sessions: sessionFile.words });
    // We cannot tell when another process's workers have let go of a session.
    stack.sessions!.stopSweeping();
    // The workers load while the stack is configured.
    this.datapath = new KernelDatapath(stack, {
      namespace,
      workers,
      udpCoalescing,
      sessionFile,
      inherited: predecessor?.sockets,
      onFailure: (error) => log.error(error, 'part of the packet path failed, and starts again'),
    });
    const given = { clusterRanges: options.clusterCidr, serviceRanges: options.serviceCidr };
    if (!isFolder) this.ranges = new RangeSuccession(given, podUid !== undefined);
    const config = {
      nodeName,
      stateDir,
      podUid,
      clusterRanges: given.clusterRanges ?? [],
      serviceRanges: given.serviceRanges ?? [],
      discovery: this.ranges,
      nodeIsOptional: isFolder,
    };
    this.router = new NodeRouter(config, stack, new LinuxKernel(namespace, stateDir), log);
    this.router.datapath = this.datapath;
    this.router.prerequisites = addPrerequisites(this.router, options);
  }

  /** Forwards as the last agent did, if it left a snapshot. Returns whether it did. */
  async restore(): Promise<boolean> {
    let store = this.savedStore();
    if (store && this.ranges?.inherit(store, this.office.predecessor !== undefined) === false) {
      store = undefined;
    }
    if (store) this.router.follow(store);
    await this.datapath.loaded;
    if (store) await this.forward('saved resources');
    return store !== undefined;
  }

  /** Resolves once the stack follows the resources' source, or writing has stopped. */
  async join(): Promise<void> {
    const { options, router, log } = this;
    const opening = (this.cluster = openSource(options, log, this.ranges?.wanted()));
    const cluster = await opening;
    if (this.cluster === opening) await cluster.source.start();
    if (this.cluster !== opening) return;
    this.ranges?.accept(cluster.source.store);
    this.snapshot = new SnapshotWriter(options.stateDir, this.viewpoint, cluster.source.store, log);
    router.join(cluster);
    await this.forward('resources');
  }

  async serve(): Promise<void> {
    const { startShell } = await import('./nest/shell.js');
    this.shell = await startShell(this, this.options.httpAddress, this.log);
  }

  async stopWriting(): Promise<{ descriptors: number[]; hasSite: boolean }> {
    const { router, options, log } = this;
    await this.shell?.control.close();
    await this.leave();
    await router.pause();
    router.stack.sessions!.stopSweeping();
    if (options.podUid !== undefined) new ReplacedPods(options.stateDir, log).add(options.podUid);
    const descriptors = [this.office.lock, ...this.datapath.receivers];
    return { descriptors, hasSite: router.site !== undefined };
  }

  async resumeWriting(): Promise<void> {
    this.router.stack.sessions!.startSweeping();
    this.router.resume();
    await this.shell?.control.listen();
    this.join().catch(this.fail);
  }

  async retire(): Promise<void> {
    await this.stop();
    closeSync(this.office.lock);
  }

  /** Links and routes stay, for the next agent to adopt. */
  async stop(): Promise<void> {
    const { shell } = this;
    this.shell = undefined;
    this.router.reconciler.stop();
    await Promise.all([this.datapath.stop(), shell?.close(), this.leave()]);
  }

  private savedStore(): ReturnType<typeof loadSnapshot> {
    try {
      return loadSnapshot(this.options.stateDir, this.viewpoint);
    } catch (error) {
      this.log.warn(`${(error as Error).message}; waiting for the resources' source instead`);
      return undefined;
    }
  }

  /** Only now does the stack hear a packet: half configured, it would refuse some, or pass too many. */
  private forward(origin: string): Promise<void> {
    const { router, datapath, office, log } = this;
    const begin = async (): Promise<void> => {
      if (office.predecessor?.hasSite && !router.site) {
        throw new Error(
          `not taking over, since pods would lose their network: ${router.siteProblem}`,
        );
      }
      await datapath.start();
      log.info(`forwarding from ${origin}`);
      await office.predecessor?.relieve();
      if (!router.isPaused) router.stack.sessions!.startSweeping();
    };
    return (this.forwarding ??= begin());
  }

  private async leave(): Promise<void> {
    const { cluster, snapshot } = this;
    this.cluster = this.snapshot = undefined;
    await cluster?.then(
      ({ source }) => source.stop(),
      () => {},
    );
    snapshot?.stop();
  }
}

/** Loaded on demand: forwarding does not wait for the YAML parser or the Kubernetes client. */
export async function openSource(
  options: AgentOptions,
  log: Logger,
  wantedRanges?: WantedRanges,
): Promise<Cluster> {
  const { openCluster } = await import('./cluster/open-cluster.js');
  return openCluster({ ...options, log, wantedRanges });
}
