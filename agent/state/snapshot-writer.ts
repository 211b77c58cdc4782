import { closeSync, constants, openSync, rmSync, writeFileSync } from 'node:fs';
import { replaceFile } from '../../stack/linux/replace-file.js';
import type { Log } from '../log.js';
import { keyOf, type Kind, type Resource } from '../resources/kind.js';
import { Pod } from '../resources/kinds/pod.js';
import type { ResourceStore } from '../resources/store.js';
import { type Batch, headerLine, SAVED_KINDS, snapshotPath, type Viewpoint } from './snapshot.js';

/** The file is written afresh once it has doubled, and grown by this much. */
const SLACK_BYTES = 1 << 20;
const RETRY_MS = 5000;

/**
 * Keeps the snapshot of a store. The changes of one turn of the event loop are appended together,
 * before any timer or socket is served, so no controller acts on what a restart would not know.
 *
 * Other nodes' pods are most of a large cluster, so one is saved only once a controller has read
 * it. Controllers work from what they read, so they will find all that they need.
 */
export class SnapshotWriter {
  private readonly path: string;
  private readonly podsRead = new Set<Resource>();
  private readonly changedKeys = new Map<Kind, Set<string>>();
  private readonly changedRefusals = new Set<Kind>();
  private readonly subscriptions: (() => void)[];
  /** How much may be appended before the file is written afresh. */
  private room = 0;
  private isDue = false;
  private retry?: NodeJS.Timeout;
  private failure?: string;

  /** Make it in the same turn as the controllers first read the store. */
  constructor(
    stateDir: string,
    private readonly viewpoint: Viewpoint,
    private readonly store: ResourceStore,
    private readonly log: Log,
  ) {
    this.path = snapshotPath(stateDir);
    this.subscriptions = SAVED_KINDS.flatMap((kind) => [
      store.onChange(kind, (...change) => this.noteChange(kind, ...change)),
      store.onRefusalsChange(kind, () => {
        this.changedRefusals.add(kind);
        this.flushSoon();
      }),
    ]);
    this.subscriptions.push(store.onRead(Pod, (pod) => this.noteRead(pod)));
    this.flushSoon();
  }

  /** Nothing is written once this has returned. */
  stop(): void {
    for (const unsubscribe of this.subscriptions) unsubscribe();
    this.flush();
    clearTimeout(this.retry);
  }

  private isKept(kind: Kind, object: Resource | undefined): boolean {
    if (!object) return false;
    if (kind !== Pod || this.podsRead.has(object)) return true;
    const { node } = this.viewpoint;
    return ((object as Pod).spec.nodeName ?? node) === node;
  }

  private noteRead(pod: Pod): void {
    if (this.isKept(Pod, pod)) return;
    this.podsRead.add(pod);
    this.noteKey(Pod, keyOf(pod.metadata));
  }

  private noteChange(kind: Kind, key: string, current?: Resource, previous?: Resource): void {
    if (this.isKept(kind, previous) || this.isKept(kind, current)) this.noteKey(kind, key);
    if (previous && this.podsRead.delete(previous) && current) this.podsRead.add(current);
  }

  private noteKey(kind: Kind, key: string): void {
    this.changedKeys.set(kind, (this.changedKeys.get(kind) ?? new Set<string>()).add(key));
    this.flushSoon();
  }

  private flushSoon(): void {
    if (this.isDue) return;
    this.isDue = true;
    queueMicrotask(() => this.flush());
  }

  private flush(): void {
    if (!this.isDue) return;
    this.isDue = false;
    try {
      if (this.room > 0) this.append();
      else if (!this.retry) this.rewrite();
    } catch (error) {
      this.giveUpForNow((error as Error).message);
    }
    this.changedKeys.clear();
    this.changedRefusals.clear();
  }

  private append(): void {
    const batch: Batch = {};
    for (const kind of new Set([...this.changedKeys.keys(), ...this.changedRefusals])) {
      batch[kind.name] = {
        objects: [...(this.changedKeys.get(kind) ?? [])].map((key) => {
          const object = this.store.objects(kind).get(key);
          return [key, this.isKept(kind, object) ? object : null];
        }),
        refusals: this.changedRefusals.has(kind) ? this.store.refusals(kind) : undefined,
      };
    }
    const line = `${JSON.stringify(batch)}\n`;
    // It is never created here: changes mean nothing without what came before.
    const fd = openSync(this.path, constants.O_WRONLY | constants.O_APPEND);
    try {
      writeFileSync(fd, line);
    } finally {
      closeSync(fd);
    }
    this.room -= line.length;
  }

  /** It need not survive a power cut, since no pod does. */
  private rewrite(): void {
    const batch: Batch = {};
    for (const kind of SAVED_KINDS) {
      batch[kind.name] = {
        objects: [...this.store.objects(kind)].filter(([, object]) => this.isKept(kind, object)),
        refusals: this.store.refusals(kind),
      };
    }
    const text = `${headerLine(this.viewpoint)}${JSON.stringify(batch)}\n`;
    replaceFile(this.path, text, { durable: false });
    this.room = text.length + SLACK_BYTES;
    if (this.failure) this.log.info(`${this.path} is up to date again`);
    this.failure = undefined;
  }

  /** A snapshot that has fallen behind could bring a pod back without its policy. */
  private giveUpForNow(cause: string): void {
    let failure = `${cause}; until resources can be saved, a restart waits for their source`;
    try {
      rmSync(this.path, { force: true });
    } catch (error) {
      failure = `${cause}; and it is out of date, but ${(error as Error).message}`;
    }
    if (failure !== this.failure) this.log.warn(failure);
    this.failure = failure;
    this.room = 0;
    this.retry = setTimeout(() => {
      this.retry = undefined;
      this.flushSoon();
    }, RETRY_MS).unref();
  }
}
