import { isDeepStrictEqual } from 'node:util';
import { summaryOf } from '../../resources/columns.js';
import { keyOf, type Kind, type Resource } from '../../resources/kind.js';
import { Node } from '../../resources/kinds/node.js';
import {
  MAX_NAMESPACES,
  status as statusSchema,
  type Condition,
  type Status,
} from '../../resources/status.js';
import type { ResourceStore } from '../../resources/store.js';
import { unless, type ApiObject } from '../../sources/kubernetes/api-client.js';
import type { Verdict } from '../cluster.js';
import type { EventRecorder } from './event-recorder.js';
import { type Description, descriptionIn, nextStatus } from './next-status.js';
import { resourceOf, type TypedApis } from './typed-apis.js';
import type { WriteQueue } from './write-queue.js';

/** How long the first node has to write before the others step in. */
const HEAD_START_MS = 2000;
const SPREAD_MS_PER_NODE = 100;
const LONGEST_SPREAD_MS = 60_000;

interface Finding extends Omit<Verdict, 'namespaces'> {
  readonly description: Description;
}

interface Tracked {
  readonly kind: Kind;
  metadata: ApiObject['metadata'];
  status: Status;
  /** This node's verdict on the generation in `metadata`. */
  verdict?: Finding;
  /** The status has shown this node's cluster-wide verdict since that verdict was reached. */
  heard: boolean;
}

/**
 * Writes status with no leader and no fights. Every write is conditional on the version that it
 * was computed from, and none is made if the status already says the same. A node's own entry is
 * its alone. The cluster-wide verdict is written at once by the node whose name sorts first; any
 * other waits, and speaks at most once for each verdict that it reaches, so nodes that disagree
 * cannot take turns.
 */
export class StatusWriter {
  private readonly tracked = new Map<string, Tracked>();
  private isFirst?: boolean;

  constructor(
    private readonly node: string,
    private readonly apis: TypedApis,
    private readonly store: ResourceStore,
    private readonly queue: WriteQueue,
    private readonly events: EventRecorder,
  ) {
    store.onChange(Node, (name, current, previous) => {
      if (current && previous) return;
      if (name <= node) this.isFirst = undefined;
      for (const [id, { status }] of this.tracked) {
        const isListed = status.nodeProblems?.some((entry) => entry.node === name);
        if (isListed || name === node) this.review(id);
      }
    });
  }

  /** Takes each version of an object that the source sees. */
  observe(kind: Kind, key: string, object: ApiObject | undefined, refusal?: string): void {
    const id = idOf(kind, key);
    if (!object) {
      this.tracked.delete(id);
      return this.queue.cancel(id);
    }
    const { name, namespace, uid, generation, resourceVersion } = object.metadata;
    const metadata = { name, namespace, uid, generation, resourceVersion };
    const before = this.tracked.get(id);
    const judged = before && isSameGeneration(before.metadata, metadata) ? before : undefined;
    this.tracked.set(id, {
      kind,
      metadata,
      status: statusSchema.safeParse(object.status).data ?? {},
      verdict: refusal
        ? { cluster: { reason: 'Invalid', message: refusal }, description: {} }
        : judged?.verdict,
      heard: judged?.heard ?? false,
    });
    this.review(id);
  }

  report(kind: Kind, object: Resource, { cluster, node, namespaces }: Verdict): void {
    const id = idOf(kind, keyOf(object.metadata));
    const tracked = this.tracked.get(id);
    // A verdict on a last good version says nothing of the refused one that the server holds.
    if (!tracked || !isSameGeneration(tracked.metadata, object.metadata)) return;
    const description = descriptionIn({
      namespaces: namespaces?.slice(0, MAX_NAMESPACES),
      summary: summaryOf(kind, object, namespaces),
    });
    const [former, verdict] = [tracked.verdict, { cluster, node, description }];
    if (isDeepStrictEqual(former, verdict)) return;
    if (!isDeepStrictEqual([former?.cluster, former?.description], [cluster, description]))
      tracked.heard = false;
    tracked.verdict = verdict;
    this.review(id);
  }

  private review(id: string): void {
    if (!this.change(id)) this.queue.cancel(id);
    else if (!this.queue.has(id)) this.queue.add(id, () => this.write(id), this.delayMs());
  }

  /** The status to write, if it differs from the one on the server. */
  private change(id: string): Status | undefined {
    const tracked = this.tracked.get(id);
    if (!tracked?.verdict) return undefined;
    const { status, metadata, verdict } = tracked;
    const now = new Date().toISOString().replace(/\.\d+/, '');
    const next = (asserting: boolean): Status =>
      nextStatus(
        status,
        {
          node: this.node,
          generation: metadata.generation,
          accepted: asserting
            ? { problem: verdict.cluster, description: verdict.description }
            : undefined,
          // The entry of a node with no Node object would be pruned, and written again, for ever.
          nodeProblem: this.store.get(Node, this.node) && verdict.node,
          keeps: (node) => !this.sortsFirst() || this.store.get(Node, node) !== undefined,
        },
        now,
      );
    const accepted = status.conditions?.find(({ type }) => type === 'Accepted');
    const asserted = next(true);
    tracked.heard ||=
      isDeepStrictEqual(asserted.conditions![0], accepted) &&
      isDeepStrictEqual(verdict.description, descriptionIn(status));
    // An agent of release 0.1.0 drops the description whenever it writes.
    const isDropped = asserted.summary !== undefined && status.summary === undefined;
    const isStale = isDropped || accepted?.observedGeneration !== metadata.generation;
    const wanted = !tracked.heard || isStale || this.sortsFirst() ? asserted : next(false);
    return isDeepStrictEqual(wanted, status) ? undefined : wanted;
  }

  private async write(id: string): Promise<void> {
    const status = this.change(id);
    if (!status) return;
    const { kind, metadata, status: before } = this.tracked.get(id)!;
    const body = { apiVersion: kind.apiVersion, kind: kind.name, metadata, status };
    const { custom } = this.apis;
    const { name, namespace } = metadata;
    const request = { ...resourceOf(kind), name, body };
    const writing: Promise<ApiObject> = namespace
      ? custom.replaceNamespacedCustomObjectStatus({ ...request, namespace })
      : custom.replaceClusterCustomObjectStatus(request);
    // After a conflict the watch brings the newer version, and with it another review.
    const written = await writing.catch(unless(404, 409));
    // Only one node's write can succeed, so only one tells of it.
    const problem = written && newProblem(before, status);
    if (problem) this.events.warn(kind, metadata, problem, problem.lastTransitionTime);
  }

  private delayMs(): number {
    if (this.sortsFirst()) return 0;
    const spread = Math.min(this.store.count(Node) * SPREAD_MS_PER_NODE, LONGEST_SPREAD_MS);
    return HEAD_START_MS + Math.random() * spread;
  }

  private sortsFirst(): boolean {
    if (!this.store.synced) return false;
    return (this.isFirst ??=
      this.store.get(Node, this.node) !== undefined &&
      this.store.list(Node).every(({ metadata }) => metadata.name >= this.node));
  }
}

/** One more node with the same trouble is no news. */
function newProblem(before: Status, after: Status): Condition | undefined {
  const [was, is] = [before, after].map(({ conditions }) =>
    conditions?.find(({ type, status }) => type === 'Ready' && status === 'False'),
  );
  const isKnown = was?.reason === is?.reason && was?.observedGeneration === is?.observedGeneration;
  return isKnown ? undefined : is;
}

function idOf(kind: Kind, key: string): string {
  return `the status of ${kind.name} ${key}`;
}

function isSameGeneration(...[a, b]: { uid: string; generation?: number }[]): boolean {
  return a.uid === b.uid && a.generation === b.generation;
}
