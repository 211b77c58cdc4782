import { setTimeout as sleep } from 'node:timers/promises';
import { readPendingDeletes } from '../../cni/pending-deletes.js';
import {
  type AttachmentId,
  attachmentKey,
  CniError,
  type CollectRequest,
  ErrorCode,
  HOST_LINK,
  type Reservation,
  type ReserveRequest,
  standInPeerOf,
} from '../../cni/protocol.js';
import type { ClaimantKey } from '../resources/kinds/address-claim.js';
import type { NodeRouter } from '../router/node-router.js';
import {
  type AttachedInterface,
  type Attachment,
  claimantOf,
  deviceNameOf,
  requestSchema,
} from './attachment.js';
import { ClusterAddresses } from './cluster-addresses.js';
import { claimFurtherInterface, grantsFor } from './further-interfaces.js';
import { claimTenancy, describeInterface } from './reservation.js';
import { Turns } from './turns.js';

/** The kubelet gives a whole sandbox two minutes. Until then, a missing veth may be yet to come. */
const ADD_MS = 120_000;
/** How long a DEL waits for the cluster. The sweep gives back the claims that it leaves. */
const RELEASE_MS = 3000;

interface Add {
  readonly containerId: string;
  /** Those for which it may have claimed addresses. */
  readonly ifNames: string[];
  readonly deadline: number;
}

/** The agent's half of the CNI verbs. See `CniMethods` for what each promises. */
export class PodLifecycle {
  private readonly addresses: ClusterAddresses;
  private readonly turns = new Turns();
  /** The ADDs that are under way, by attachment key. */
  private readonly adding = new Map<string, Add>();
  private readonly reported = new Set<string>();

  constructor(private readonly router: NodeRouter) {
    this.addresses = new ClusterAddresses(router.config.stateDir, router.attachments, router.log);
  }

  async reserve(request: ReserveRequest): Promise<Reservation> {
    await this.replayDeletes();
    await this.makeRoom();
    const key = attachmentKey(request);
    return this.turns.take(key, async () => {
      if (this.router.attachments.get(request)) {
        throw new CniError(ErrorCode.interfaceExists, `${key} is already attached`);
      }
      this.ensureReady();
      const deadline = this.router.stack.clock.now() + ADD_MS;
      const add = { containerId: request.containerId, ifNames: [request.ifName], deadline };
      this.adding.set(key, add);
      try {
        return { interfaces: (await this.allocate(request, add)).interfaces };
      } catch (error) {
        await this.discard(request);
        throw error;
      }
    });
  }

  attach(id: AttachmentId): Promise<void> {
    return this.turns.take(attachmentKey(id), () => {
      this.reconcileNow(this.find(id));
      this.check(id, ErrorCode.tryAgainLater);
      this.adding.delete(attachmentKey(id));
    });
  }

  release(id: AttachmentId): Promise<void> {
    return this.turns.take(attachmentKey(id), () => this.discard(id));
  }

  check(id: AttachmentId, code: ErrorCode = ErrorCode.checkFailed): Reservation {
    const { interfaces } = this.find(id);
    for (const { name, stackName } of interfaces) {
      const pod = this.router.pods.get(stackName);
      const problem = pod ? pod.problem : 'it does not lead to the stack';
      if (problem !== undefined) throw new CniError(code, `${name}: ${problem}`);
    }
    return { interfaces };
  }

  /** Saved resources are enough, and no free address is needed: see the binary's STATUS. */
  status(): void {
    const { site, hostLink, kernel, whyNotReady } = this.router;
    if (site && hostLink) return;
    const code = kernel.link(HOST_LINK) ? ErrorCode.limitedConnectivity : ErrorCode.unavailable;
    throw new CniError(code, whyNotReady!);
  }

  async collect({ network, keep }: CollectRequest): Promise<void> {
    await this.replayDeletes();
    const kept = keep && new Set(keep.map((id) => attachmentKey({ ...id, network })));
    await this.releaseWhere(
      (attachment) =>
        attachment.network === network &&
        (kept ? !kept.has(attachmentKey(attachment)) : this.isDead(attachment)),
    );
  }

  /** Catches up on the DELs that the agent missed, or that never came. */
  async sweep(): Promise<void> {
    await this.replayDeletes();
    await this.releaseWhere((attachment) => this.isDead(attachment));
  }

  /** Resolves when every call that has begun has ended. */
  idle(): Promise<void> {
    return this.turns.idle();
  }

  /** Whether a claim still has its pod here, or may have. */
  isLive({ containerId, interface: name }: ClaimantKey): boolean {
    const { attachments } = this.router;
    const isOfSandbox = (each: { containerId: string }): boolean =>
      each.containerId === containerId;
    return (
      attachments.damage !== undefined ||
      [...this.adding.values()].some((add) => isOfSandbox(add) && add.ifNames.includes(name)) ||
      attachments
        .all()
        .some((each) => isOfSandbox(each) && each.interfaces.some((one) => one.name === name))
    );
  }

  private ensureReady(): void {
    const cause = this.router.whyNotReady ?? this.router.attachments.damage;
    if (cause !== undefined) throw new CniError(ErrorCode.tryAgainLater, cause);
  }

  /** Fails if the node has no free address, even after a sweep. */
  private async makeRoom(): Promise<void> {
    const blocks = this.router.site?.blocks ?? [];
    try {
      this.addresses.choose(blocks);
    } catch {
      await this.sweep();
      this.addresses.choose(blocks);
    }
  }

  private async allocate(request: ReserveRequest, add: Add): Promise<Attachment> {
    const { router } = this;
    const tenancy = await claimTenancy(router, router.cluster!, request);
    const further: AttachedInterface[] = [];
    for (const [ifName, grant] of grantsFor(router, request)) {
      add.ifNames.push(ifName);
      further.push(
        await claimFurtherInterface(router, router.cluster!, { ...request, ifName }, grant),
      );
    }
    // Nothing waits from here on, so no other ADD can choose the same addresses.
    router.reconciler.settle();
    const clusterAddresses = this.addresses.choose(router.site!.blocks);
    const interfaces = [describeInterface(router, request, tenancy, clusterAddresses), ...further];
    const attachment = { ...requestSchema.parse(request), interfaces };
    router.attachments.save(attachment);
    this.addresses.pass(clusterAddresses);
    return attachment;
  }

  /** The links go first: an address must not be free while a pod can still use it. */
  private async discard(id: AttachmentId): Promise<void> {
    const { attachments, kernel, cluster, log } = this.router;
    const attachment = attachments.get(id);
    const interfaces = attachment?.interfaces ?? [{ name: id.ifName, stackName: deviceNameOf(id) }];
    const ifNames =
      this.adding.get(attachmentKey(id))?.ifNames ?? interfaces.map(({ name }) => name);
    for (const { stackName } of interfaces) kernel.deleteLink(stackName);
    kernel.deleteLink(standInPeerOf(deviceNameOf(id)));
    attachments.delete(id);
    this.adding.delete(attachmentKey(id));
    if (attachment) this.reconcileNow(attachment);
    if (!cluster) return;

    // Claims do not name the network, so another network's attachment may be the one that has them.
    const claimants = ifNames
      .map((name) => claimantOf(attachment ?? id, { name }))
      .filter((claimant) => !this.isLive(claimant));
    if (attachment?.pod) for (const each of claimants) cluster.reporter.withdrawInterface(each);
    const released = Promise.all(
      claimants.map((each) => cluster.claims.releaseAddresses(each)),
    ).catch(({ message }: Error) => log.warn(`leaving claims to the sweep: ${message}`));
    await Promise.race([released, sleep(RELEASE_MS, undefined, { ref: false })]);
  }

  private async releaseWhere(isUnwanted: (attachment: Attachment) => boolean): Promise<void> {
    const { attachments, log } = this.router;
    const release = async (id: AttachmentId): Promise<void> => {
      // It may have been released and added again while this waited for its turn.
      const attachment = attachments.get(id);
      if (!attachment || !isUnwanted(attachment)) return;
      log.info(`reclaiming ${attachmentKey(id)}`);
      await this.discard(id);
    };
    const unwanted = attachments.all().filter(isUnwanted);
    const outcomes = await Promise.allSettled(
      unwanted.map((id) => this.turns.take(attachmentKey(id), () => release(id))),
    );
    const causes = outcomes.flatMap((each) => ('reason' in each ? [String(each.reason)] : []));
    if (causes.length > 0) throw new CniError(ErrorCode.ioFailure, causes.join('; '));
  }

  /** One replay at a time, or a slow one could delete what was added after a quicker one. */
  private replayDeletes(): Promise<void> {
    return this.turns.take('pending deletes', async () => {
      const { deletes, unreadable } = readPendingDeletes(this.router.config.stateDir);
      for (const { file, cause } of unreadable) {
        if (!this.reported.has(file)) this.router.log.warn(`cannot read ${file}: ${cause}`);
        this.reported.add(file);
      }
      await Promise.all(
        deletes.map(async (pending) => {
          await this.release(pending.attachment);
          pending.done();
        }),
      );
    });
  }

  private isDead(attachment: Attachment): boolean {
    const { kernel, stack } = this.router;
    const deadline = this.adding.get(attachmentKey(attachment))?.deadline ?? -Infinity;
    return (
      stack.clock.now() > deadline &&
      attachment.interfaces.every(({ stackName }) => !kernel.link(stackName))
    );
  }

  private find(id: AttachmentId): Attachment {
    const attachment = this.router.attachments.get(id);
    if (attachment) return attachment;
    throw new CniError(ErrorCode.unknownContainer, `${attachmentKey(id)} is not attached`);
  }

  private reconcileNow({ interfaces }: Attachment): void {
    for (const { stackName } of interfaces) this.router.events.emit('attachment', stackName);
    this.router.reconciler.settle();
  }
}
