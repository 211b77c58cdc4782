import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Log } from '../../log.js';
import { keyOf } from '../../resources/kind.js';
import { Pod } from '../../resources/kinds/pod.js';
import { ResourceStore } from '../../resources/store.js';
import { UnavailableError, type PodReference, type ResourceSource } from '../source.js';
import { loadLastGood, saveLastGood } from './last-good.js';
import { listManifests, versionOf, type Listing } from './listing.js';
import { Manifest } from './manifest.js';
import { merge, type Merged } from './merge.js';
import { Pacer } from './pacer.js';
import { ManifestParser } from './parser.js';
import { readBytes } from './text.js';
import { watchFolder } from './watch-folder.js';

/** Files are read once the folder has been still for this long, so that a save is seen whole. */
const SETTLE_MS = 100;
/** After this many waits, the files that are still go ahead without the others. */
const SETTLE_ROUNDS = 20;

/** In place of a file's version, so that it is read again. */
const CHANGING = 'changing';

/** Fills the store from a watched folder of manifests. */
export class FolderSource implements ResourceSource {
  readonly store = new ResourceStore();
  readonly absenceIsAuthoritative = false;

  private readonly folder: string;
  private readonly lastGoodPath: string;
  private readonly manifests = new Map<string, Manifest>();
  private readonly versionsRead = new Map<string, string>();
  private merged: Merged = { inForce: new Map(), refusals: new Map(), errors: [], warnings: [] };
  private refreshing?: Promise<number>;
  /** How many refreshes have been asked for, and how many of them before the latest listing. */
  private asked = 0;
  private askedBeforeListing = 0;
  private stopped = false;
  /** Why the folder could not be read, while that lasts. */
  private failure?: string;
  private stopWatching?: () => void;

  constructor(
    folder: string,
    stateDir: string,
    private readonly log: Log,
    private readonly parser: ManifestParser = new ManifestParser(),
  ) {
    this.folder = resolve(folder);
    this.lastGoodPath = join(stateDir, 'last-good-manifests.json');
  }

  async start(): Promise<void> {
    try {
      this.merged = { ...this.merged, inForce: loadLastGood(this.lastGoodPath) };
    } catch (error) {
      this.log.warn(`${(error as Error).message}; ignoring it`);
    }
    this.stopWatching = watchFolder(this.folder, () => void this.refresh());
    await this.refresh();
    if (this.store.synced || this.stopped) return;
    await this.stop();
    throw new Error(this.failure);
  }

  async stop(): Promise<void> {
    this.stopped = true;
    this.stopWatching?.();
    await this.parser.close();
    await this.refreshing;
  }

  async confirmPod(pod: PodReference): Promise<Pod | undefined> {
    await this.refresh();
    if (this.failure) throw new UnavailableError(this.failure);
    const key = keyOf(pod);
    const object = this.store.get(Pod, key);
    if (!object) {
      const refusal = this.store.refusals(Pod).find((refused) => refused.key === key);
      if (refusal) throw new UnavailableError(refusal.message);
    }
    const uid = object?.metadata.uid;
    return uid && pod.uid && uid !== pod.uid ? undefined : object;
  }

  /** Resolves when the store reflects the folder as it is now. */
  private async refresh(): Promise<void> {
    const ticket = ++this.asked;
    // A pass that is under way may have listed the folder before this call.
    let isCovered = false;
    while (!isCovered) isCovered = (await (this.refreshing ??= this.runPass())) >= ticket;
  }

  /** Resolves to the number of refreshes that it answers. */
  private async runPass(): Promise<number> {
    try {
      await this.readChanges();
      this.failure = undefined;
    } catch (error) {
      const failure = `cannot read the manifests folder ${this.folder}: ${(error as Error).message}`;
      if (failure !== this.failure && this.store.synced && !this.stopped) this.log.warn(failure);
      this.failure = failure;
    }
    await this.parser.release();
    this.refreshing = undefined;
    return this.askedBeforeListing;
  }

  private list(): Promise<Listing> {
    this.askedBeforeListing = this.asked;
    return listManifests(this.folder);
  }

  private async readChanges(): Promise<void> {
    let listing = await this.list();
    // A pass that failed may have read files that it never applied.
    if (this.store.synced && !this.failure && isDeepStrictEqual(listing, this.versionsRead)) return;
    for (let round = 1; round <= SETTLE_ROUNDS; round++) {
      await sleep(SETTLE_MS);
      const earlier = listing;
      listing = await this.list();
      if (round < SETTLE_ROUNDS && !isDeepStrictEqual(listing, earlier)) continue;
      await this.readFiles(listing, earlier);
      if (isDeepStrictEqual(listing, this.versionsRead)) break;
    }
    const pacer = new Pacer();
    const next = merge([...this.manifests.values()], this.merged.inForce);
    await pacer.pause();
    this.save(next);
    await pacer.pause();
    this.apply(next);
  }

  private async readFiles(listing: Listing, earlier: Listing): Promise<void> {
    for (const path of this.manifests.keys()) {
      if (listing.has(path) || earlier.has(path)) continue;
      this.manifests.delete(path);
      this.versionsRead.delete(path);
    }
    const pacer = new Pacer();
    for (const [path, version] of listing) {
      if (version === this.versionsRead.get(path)) continue;
      await pacer.pause();
      const manifest = version === earlier.get(path) && (await this.readFile(path, version));
      this.manifests.set(
        path,
        manifest || Manifest.unreadable(path, new Error('the file is still being written')),
      );
      this.versionsRead.set(path, manifest ? version : CHANGING);
    }
  }

  /** Undefined if the file has changed since it was listed, and so may be cut short. */
  private async readFile(path: string, version: string): Promise<Manifest | undefined> {
    let content: Buffer | Error;
    try {
      content = readBytes(path);
    } catch (error) {
      content = error as Error;
    }
    if (versionOf(path) !== version) return undefined;
    return Buffer.isBuffer(content)
      ? this.parser.parse(path, content)
      : Manifest.unreadable(path, content);
  }

  /** In one go, so that no controller sees half of a change. */
  private apply(next: Merged): void {
    const previous = this.merged;
    this.merged = next;
    for (const { kind, object } of next.inForce.values()) this.store.set(kind, object);
    for (const [id, { kind, refusal }] of next.refusals) this.store.setRefusal(kind, id, refusal);
    for (const [id, { kind, key }] of previous.inForce) {
      if (!next.inForce.has(id)) this.store.delete(kind, key);
    }
    for (const [id, { kind }] of previous.refusals) {
      if (!next.refusals.has(id)) this.store.setRefusal(kind, id, undefined);
    }
    this.store.synced = true;

    const logged = new Set([...previous.errors, ...previous.warnings]);
    for (const message of [...next.errors, ...next.warnings]) {
      if (!logged.has(message)) this.log.warn(message);
    }
    if (previous.errors.length > 0 && next.errors.length === 0) {
      this.log.info(`every manifest in ${this.folder} is valid again`);
    }
  }

  private save(next: Merged): void {
    try {
      saveLastGood(this.lastGoodPath, next.inForce);
    } catch (error) {
      this.log.warn((error as Error).message);
    }
  }
}
