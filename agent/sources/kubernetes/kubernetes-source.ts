import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Log } from '../../log.js';
import { keyOf, type Kind, type Resource } from '../../resources/kind.js';
import { Namespace } from '../../resources/kinds/namespace.js';
import { NetworkPolicy } from '../../resources/kinds/network-policy.js';
import { PodInterface } from '../../resources/kinds/pod-interface.js';
import { hasUid, Pod } from '../../resources/kinds/pod.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { Secret } from '../../resources/kinds/secret.js';
import { describeError, parseResource } from '../../resources/parse.js';
import { KINDS } from '../../resources/registry.js';
import { ResourceStore } from '../../resources/store.js';
import { UnavailableError, type PodReference, type ResourceSource } from '../source.js';
import { pathOf, unless, type ApiClient, type ApiList } from './api-client.js';
import { retryAfterMs } from './backoff.js';
import { RangeDiscovery, type WantedRanges } from './range-discovery.js';
import { Reflector } from './reflector.js';
import { StoreMirror, type ObjectObserver } from './store-mirror.js';

/** A namespace's own users might be allowed to write a PodInterface, so no agent reads one. */
const WATCHED_KINDS = KINDS.filter((kind) => kind !== PodInterface && kind !== Secret);
/** How long a healthy watch may trail the server. */
const WATCH_LAG_MS = 1000;
const RETRY_MS = 250;
const POLL_MS = 10;
const METADATA_ONLY = 'application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1';

/** Fills the store from the API server. */
export class KubernetesSource implements ResourceSource {
  readonly store = new ResourceStore();
  readonly absenceIsAuthoritative = true;
  private readonly feeds = new Map<Kind, { mirror: StoreMirror; reflector: Reflector }>();
  private readonly discovery: RangeDiscovery;
  private running: Promise<void>[] = [];
  private stopped = false;

  constructor(
    private readonly client: ApiClient,
    log: Log,
    observer: ObjectObserver,
    wantedRanges: WantedRanges = {},
  ) {
    this.discovery = new RangeDiscovery(client, this.store, log, wantedRanges);
    for (const kind of WATCHED_KINDS) {
      const hasStatus = kind.definition?.writtenBy === 'users';
      const mirror = new StoreMirror(kind, this.store, log, hasStatus ? observer : undefined);
      this.feeds.set(kind, { mirror, reflector: new Reflector(client, { kind }, mirror, log) });
    }
  }

  async start(): Promise<void> {
    const { reflectors } = this;
    this.running = reflectors.map((reflector) => reflector.run());
    await Promise.all(reflectors.map(({ synced }) => synced));
    this.discovery.begin();
    this.store.synced = !this.stopped;
  }

  async stop(): Promise<void> {
    this.stopped = true;
    for (const reflector of this.reflectors) reflector.stop();
    await Promise.all(this.running);
  }

  /**
   * Watches of different kinds keep no common order, and one can stall unnoticed. So the cache is
   * compared with what the server says now: a pod made just after its instance must not miss it.
   */
  async confirmPod(reference: PodReference, timeoutMs: number): Promise<Pod> {
    const signal = AbortSignal.timeout(timeoutMs);
    let cause: string | undefined;
    while (!signal.aborted && !this.stopped) {
      let pauseMs = RETRY_MS;
      try {
        return await this.compareWithServer(reference, signal);
      } catch (error) {
        // The deadline cutting a request short says less than the failure before it.
        if (!signal.aborted || cause === undefined) cause = (error as Error).message;
        pauseMs += retryAfterMs(error);
      }
      await sleep(pauseMs, undefined, { signal }).catch(() => {});
    }
    throw new UnavailableError(`cannot confirm pod ${keyOf(reference)}: ${cause ?? 'stopping'}`);
  }

  async fetchSecret(place: { namespace: string; name: string }): Promise<Secret | undefined> {
    const document = await this.client.request({ path: pathOf(Secret, place) }).catch(unless(404));
    return document && parseResource(Secret, document).object;
  }

  private get reflectors(): Reflector[] {
    const ofKinds = [...this.feeds.values()].map(({ reflector }) => reflector);
    return [...ofKinds, ...this.discovery.reflectors];
  }

  private async compareWithServer(reference: PodReference, signal: AbortSignal): Promise<Pod> {
    if (!this.store.synced) throw new Error('resources have not been read yet');
    const key = keyOf(reference);
    const [[pod, podVersion], [namespace, namespaceVersion], instances, policies] =
      await Promise.all([
        this.fetch(Pod, reference, signal),
        this.fetch(Namespace, { name: reference.namespace }, signal),
        this.listMetadata(RoutingInstance, signal),
        this.listMetadata(NetworkPolicy, signal, reference.namespace),
      ]);
    if (reference.uid && !hasUid(pod, reference.uid)) {
      throw new Error(`the pod of that name has UID ${pod.metadata.uid}, not ${reference.uid}`);
    }

    const caughtUp = await Promise.all([
      this.catchUp(Pod, podVersion, signal, () =>
        isDeepStrictEqual(this.store.get(Pod, key)?.metadata, pod.metadata),
      ),
      this.catchUp(Namespace, namespaceVersion, signal, () =>
        isDeepStrictEqual(this.store.get(Namespace, reference.namespace), namespace),
      ),
      this.catchUp(RoutingInstance, instances.metadata.resourceVersion, signal, () =>
        this.hasAll(RoutingInstance, instances),
      ),
      this.catchUp(NetworkPolicy, policies.metadata.resourceVersion, signal, () =>
        this.hasAll(NetworkPolicy, policies, `${reference.namespace}/`),
      ),
    ]);
    if (caughtUp.includes(false)) throw new Error("this node's cache is behind the API server");
    return pod;
  }

  private async fetch<T extends Resource>(
    kind: Kind<T>,
    place: { name: string; namespace?: string },
    signal: AbortSignal,
  ): Promise<[object: T, version: string]> {
    const path = pathOf(kind, place);
    const document = await this.client.request({ path, signal }).catch(unless(404));
    // Runtimes take the words "not found" in an error for success.
    if (!document) throw new Error(`the API server has no ${kind.name} ${keyOf(place)}`);
    const { object, errors } = parseResource(kind, document);
    if (errors) throw new Error(`${kind.name} ${keyOf(place)}: ${describeError(errors[0])}`);
    return [object, document.metadata.resourceVersion];
  }

  private listMetadata(kind: Kind, signal: AbortSignal, namespace?: string): Promise<ApiList> {
    const path = pathOf(kind, { namespace });
    return this.client.request<ApiList>({ path, headers: { accept: METADATA_ONLY }, signal });
  }

  /** Whether these are the very objects whose keys start with `scope`. */
  private hasAll(kind: Kind, { items }: ApiList, scope = ''): boolean {
    const { mirror } = this.feeds.get(kind)!;
    const listed = items ?? [];
    return (
      [...mirror.keys()].filter((key) => key.startsWith(scope)).length === listed.length &&
      listed.every(({ metadata: { name, uid, generation } }) => {
        const cached = mirror.latest(scope + name);
        return cached?.uid === uid && cached.generation === generation;
      })
    );
  }

  /**
   * Waits for the watch to bring what the server said at `version`. False if it goes past that
   * without agreeing: then something has changed again, and the server must be asked again.
   */
  private async catchUp(
    kind: Kind,
    version: string,
    signal: AbortSignal,
    agrees: () => boolean,
  ): Promise<boolean> {
    const { reflector } = this.feeds.get(kind)!;
    const since = performance.now();
    let hurriedAt = since;
    while (!agrees()) {
      if (signal.aborted || this.stopped) return false;
      if (performance.now() - hurriedAt > WATCH_LAG_MS) {
        hurriedAt = performance.now();
        reflector.hurry(since);
        if (!reflector.isBefore(version)) return false;
      }
      await sleep(POLL_MS);
    }
    return true;
  }
}
