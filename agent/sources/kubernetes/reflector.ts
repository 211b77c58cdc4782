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
import { backoffMs } from './backoff.js';

const PAGE_SIZE = 500;
const LIST_SILENCE_MS = 70_000;
/** The server is asked to end each watch after between half of this and all of it. */
const WATCH_SECONDS = 120;
/** Bookmarks are not promised, so only a silence that outlasts the watch proves it dead. */
export const WATCH_SILENCE_MS = (WATCH_SECONDS + 15) * 1000;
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
  | { type: 'ERROR'; object: { code: number; message: string } };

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
  /** Undefined while a list is due. */
  private version?: string;
  private attempt = new AbortController();
  private stopped = false;
  private listing = false;
  /** The failure that was logged last, until it is over. */
  private trouble?: string;

  constructor(
    private readonly client: ApiClient,
    private readonly collection: Collection,
    private readonly mirror: Mirror,
    private readonly log: Log,
    private readonly silenceMs: number = WATCH_SILENCE_MS,
  ) {
    this.synced = new Promise((resolve) => (this.markSynced = resolve));
  }

  async run(): Promise<void> {
    let failures = 0;
    while (!this.stopped) {
      const { signal } = (this.attempt = new AbortController());
      let began = Infinity;
      let pauseMs: number | undefined;
      try {
        if (this.version === undefined) await this.list(signal);
        began = performance.now();
        await this.watch(signal);
      } catch (error) {
        if (signal.aborted) continue;
        if (isLostPosition(error)) this.version = undefined;
        else if (this.isExcused(error, 404)) pauseMs = ABSENT_KIND_MS;
        else this.noteTrouble((error as Error).message);
        if (this.isExcused(error, 403, 404)) this.markSynced();
      }
      if (performance.now() - began > HEALTHY_WATCH_MS) failures = 0;
      await sleep(pauseMs ?? backoffMs(failures++), undefined, { signal }).catch(() => {});
    }
  }

  /** Drops a watch that is known to be behind, and goes on from the same position at once. */
  reconnect(): void {
    if (!this.listing) this.attempt.abort();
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

  private async list(signal: AbortSignal): Promise<void> {
    const steps = new Map<string, () => void>();
    let page: ApiList | undefined;
    this.listing = true;
    try {
      do {
        // With no resourceVersion the answer is the latest, so the mirror never goes back in time.
        page = await this.client.request<ApiList>({
          path: this.path,
          query: {
            ...this.collection.selectors,
            limit: `${PAGE_SIZE}`,
            continue: page?.metadata.continue ?? '',
          },
          timeoutMs: LIST_SILENCE_MS,
          signal,
        });
        for (const item of page.items ?? [])
          steps.set(keyOf(item.metadata), this.mirror.prepare(item));
      } while (page.metadata.continue);
    } finally {
      this.listing = false;
    }
    // Deletions first: a new object may have inherited an address or a range from an old one.
    const gone = [...this.mirror.keys()].filter((key) => !steps.has(key));
    for (const key of gone) this.mirror.delete(key);
    for (const store of steps.values()) store();
    this.version = page.metadata.resourceVersion;
    this.noteRecovery();
    this.markSynced();
  }

  private async watch(signal: AbortSignal): Promise<void> {
    const query = {
      ...this.collection.selectors,
      watch: 'true',
      resourceVersion: this.version!,
      allowWatchBookmarks: 'true',
      timeoutSeconds: `${Math.ceil((WATCH_SECONDS * (1 + Math.random())) / 2)}`,
    };
    const request = { path: this.path, query, timeoutMs: this.silenceMs, signal };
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
    if (type === 'ERROR') throw new ApiError(object.code, object.message);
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

/**
 * 410 comes as the HTTP status or as an ERROR event. A position that the server has not reached
 * means that etcd was restored from a backup.
 */
function isLostPosition(error: unknown): boolean {
  if (!(error instanceof ApiError)) return false;
  return error.status === 410 || /too large resource version/i.test(error.message);
}
