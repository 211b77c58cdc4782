import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../../log.js';
import { keyOf } from '../../resources/kind.js';
import {
  ApiError,
  pathOf,
  type ApiClient,
  type ApiList,
  type ApiObject,
  type KindPath,
} from './api-client.js';
import { backoffMs, retryAfterMs } from './backoff.js';
import { RetiredConnectionError } from './shared-connection.js';

const PAGE_SIZE = 500;
const LIST_SILENCE_MS = 70_000;
/** After this many failures, a page's token may be the cause, so the list starts over. */
const PAGE_FAILURES = 5;
/**
 * The server is asked to end each watch after between half of this and all of it. Bookmarks are
 * not promised, so without pings only a silence that outlasts the watch proves it dead.
 */
const WATCH_SECONDS = { pinged: 120, unpinged: 30 };
const WATCH_GRACE_SECONDS = 10;
/** A watch that is behind is only slow, until it has brought nothing for this long. */
const STALLED_WATCH_MS = 3000;
/** A watch that ends sooner than this did not work, however politely it ended. */
const HEALTHY_WATCH_MS = 1000;
/** How often to ask again for a kind that the server lacks. An upgrade can bring it. */
const ABSENT_KIND_MS = 60_000;

/** The objects that a reflector follows. */
export interface Collection {
  readonly kind: KindPath;
  readonly namespace?: string;
  readonly selectors?: { readonly labelSelector?: string; readonly fieldSelector?: string };
  /** Whether it counts as synced if the server lacks the kind, or forbids us to read it. */
  readonly isOptional?: boolean;
}

type WatchEvent =
  | { type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; object: ApiObject }
  | { type: 'ERROR'; object: Failure };

interface Failure {
  readonly code: number;
  readonly message: string;
  readonly details?: { readonly retryAfterSeconds?: number };
}

/** Where a reflector puts what it learns. */
export interface Mirror {
  keys(): Iterable<string>;
  /**
   * Reduces an object to what is kept of it, and returns the step that stores that. A list is
   * stored only once it is complete, and whole objects are too large to hold until then.
   */
  prepare(object: ApiObject): () => void;
  delete(key: string): void;
}

/** Lists one kind and then watches it, for ever. In an outage the mirror stays as it was. */
export class Reflector {
  /** Resolves after the first complete list, or on stopping. */
  readonly synced: Promise<void>;
  private markSynced!: () => void;
  /** The version that the mirror shows, if the server can be expected to know it. */
  private version?: string;
  private isListDue = true;
  private attempt = new AbortController();
  private stopped = false;
  /** `held` is a wait that the server asked for, and `pausing` is one of our own. */
  private state: 'listing' | 'watching' | 'held' | 'pausing' = 'listing';
  /** When the present watch began, or last brought something. */
  private heardAt = 0;
  /** The failure that was logged last, until it is over. */
  private trouble?: string;

  constructor(
    private readonly client: ApiClient,
    private readonly collection: Collection,
    private readonly mirror: Mirror,
    private readonly log: Log,
    private readonly silenceMs?: number,
  ) {
    this.synced = new Promise((resolve) => (this.markSynced = resolve));
  }

  async run(): Promise<void> {
    let failures = 0;
    while (!this.stopped) {
      const { signal } = (this.attempt = new AbortController());
      let began = Infinity;
      let failure: unknown;
      try {
        if (this.isListDue) await this.list(signal);
        began = performance.now();
        await this.watch(signal);
      } catch (error) {
        if (signal.aborted || (error as Error).cause instanceof RetiredConnectionError) continue;
        failure = error;
        if (isLostPosition(error)) this.losePosition(error);
        else if (!this.isExcused(error, 404)) this.noteTrouble((error as Error).message);
        if (this.isExcused(error, 403, 404)) this.markSynced();
      }
      if (performance.now() - began > HEALTHY_WATCH_MS) failures = 0;
      this.state = retryAfterMs(failure) > 0 ? 'held' : 'pausing';
      const isAbsent = this.isExcused(failure, 404);
      const pauseMs = isAbsent ? ABSENT_KIND_MS : backoffMs(failures++, failure);
      await sleep(pauseMs, undefined, { signal }).catch(() => {});
    }
  }

  /** Whether the mirror is known to show a time before this version. */
  isBefore(version: string): boolean {
    return Number(this.version) < Number(version);
  }

  /**
   * For a caller that has known since `since` that the mirror is behind. Cuts a back-off short, and
   * replaces a stalled watch with one from the same position. A watch that is only slow is kept.
   */
  hurry(since: number): void {
    const quietMs = performance.now() - Math.max(since, this.heardAt);
    const isStalled = this.state === 'watching' && quietMs > STALLED_WATCH_MS;
    if (isStalled || this.state === 'pausing') this.attempt.abort();
  }

  stop(): void {
    this.stopped = true;
    this.attempt.abort();
    this.markSynced();
  }

  private get path(): string {
    return pathOf(this.collection.kind, this.collection);
  }

  private isExcused(error: unknown, ...statuses: number[]): boolean {
    const isAnswer = error instanceof ApiError && statuses.includes(error.status);
    return isAnswer && this.collection.isOptional === true;
  }

  private losePosition(error: ApiError): void {
    if (this.state === 'listing' || error.isVersionTooLarge) this.version = undefined;
    this.isListDue = true;
  }

  /**
   * The mirror never goes back in time, as it could with `resourceVersion=0`. Any server answers
   * "not older than" from its cache. A first list must be no older than what an earlier agent
   * enforced, so it asks for the latest, which the cache also serves from Kubernetes 1.31.
   */
  private async list(signal: AbortSignal): Promise<void> {
    this.state = 'listing';
    const steps = new Map<string, () => void>();
    let from: Record<string, string> = this.version
      ? { resourceVersion: this.version, resourceVersionMatch: 'NotOlderThan' }
      : {};
    let page: ApiList;
    do {
      page = await this.readPage(from, signal);
      for (const item of page.items ?? [])
        steps.set(keyOf(item.metadata), this.mirror.prepare(item));
      from = { continue: page.metadata.continue ?? '' };
    } while (from.continue);
    // Deletions first: a new object may have inherited an address or a range from an old one.
    const gone = [...this.mirror.keys()].filter((key) => !steps.has(key));
    for (const key of gone) this.mirror.delete(key);
    for (const store of steps.values()) store();
    this.version = page.metadata.resourceVersion;
    this.isListDue = false;
    this.noteRecovery();
    this.markSynced();
  }

  /** A later page is asked for again: starting over would add to a busy server's load. */
  private async readPage(from: Record<string, string>, signal: AbortSignal): Promise<ApiList> {
    const query = { ...this.collection.selectors, limit: `${PAGE_SIZE}`, ...from };
    const request = { path: this.path, query, timeoutMs: LIST_SILENCE_MS, signal };
    for (let failures = 0; ; failures++) {
      try {
        return await this.client.request<ApiList>(request);
      } catch (error) {
        const mayPass = !signal.aborted && isTransient(error);
        if (!from.continue || !mayPass || failures === PAGE_FAILURES) throw error;
        this.noteTrouble((error as Error).message);
        await sleep(backoffMs(failures, error), undefined, { signal });
      }
    }
  }

  private async watch(signal: AbortSignal): Promise<void> {
    this.state = 'watching';
    this.heardAt = performance.now();
    const longest = this.client.isPinged ? WATCH_SECONDS.pinged : WATCH_SECONDS.unpinged;
    const query = {
      ...this.collection.selectors,
      watch: 'true',
      resourceVersion: this.version!,
      allowWatchBookmarks: 'true',
      timeoutSeconds: `${Math.ceil((longest * (1 + Math.random())) / 2)}`,
    };
    const timeoutMs = this.silenceMs ?? (longest + WATCH_GRACE_SECONDS) * 1000;
    const request = { path: this.path, query, timeoutMs, signal };
    // A quiet kind may have no event for minutes, and a failure can still follow a 200 at once.
    let healthy: NodeJS.Timeout | undefined;
    const events = this.client.stream<WatchEvent>(request, () => {
      healthy = setTimeout(() => this.noteRecovery(), HEALTHY_WATCH_MS);
    });
    try {
      for await (const event of events) this.take(event);
    } finally {
      clearTimeout(healthy);
    }
  }

  private take({ type, object }: WatchEvent): void {
    if (type === 'ERROR')
      throw new ApiError(object.code, object.message, object.details?.retryAfterSeconds);
    this.heardAt = performance.now();
    if (type === 'DELETED') this.mirror.delete(keyOf(object.metadata));
    else if (type !== 'BOOKMARK') this.mirror.prepare(object)();
    this.version = object.metadata.resourceVersion;
    this.noteRecovery();
  }

  private noteTrouble(message: string): void {
    if (message !== this.trouble)
      this.log.warn(`cannot watch ${this.collection.kind.plural}: ${message}`);
    this.trouble = message;
  }

  private noteRecovery(): void {
    if (this.trouble !== undefined) this.log.info(`watching ${this.collection.kind.plural} again`);
    this.trouble = undefined;
  }
}

/** 410 comes as the HTTP status or as an ERROR event. */
function isLostPosition(error: unknown): error is ApiError {
  return error instanceof ApiError && (error.status === 410 || error.isVersionTooLarge);
}

function isTransient(error: unknown): boolean {
  if (!(error instanceof ApiError)) return true;
  return error.status === 429 || (error.status >= 500 && !error.isVersionTooLarge);
}
