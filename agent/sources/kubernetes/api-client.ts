import { pipeline, type Readable } from 'node:stream';
import { text as textOf } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import { KubeConfig } from '@kubernetes/client-node';
import type { Kind } from '../../resources/kind.js';
import { UnavailableError } from '../source.js';
import type { Answer } from './shared-connection.js';
import { Transport } from './transport.js';

const REQUEST_TIMEOUT_MS = 15_000;
const MAX_RETRIES = 10;
/** No answer, however wrong, may keep the agent from its resources for longer. */
const LONGEST_RETRY_AFTER_S = 300;
const STOPPING = 'the agent is stopping';

/** An object as the API server sends it. */
export interface ApiObject {
  readonly [field: string]: unknown;
  readonly metadata: {
    readonly name: string;
    readonly namespace?: string;
    readonly uid: string;
    readonly resourceVersion: string;
    readonly generation?: number;
  };
}

export interface ApiList {
  readonly metadata: { readonly resourceVersion: string; readonly continue?: string };
  readonly items: readonly ApiObject[] | null;
}

export interface ApiRequest {
  readonly method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  readonly path: string;
  readonly query?: Record<string, string>;
  readonly headers?: Record<string, string>;
  readonly body?: unknown;
  readonly signal?: AbortSignal;
  /** How long the server may stay silent, and how long in all it may tell us to wait. */
  readonly timeoutMs?: number;
}

/** The API server answered, and said no. */
export class ApiError extends UnavailableError {
  /** How long it told us to wait, if it did. */
  readonly retryAfterMs?: number;

  constructor(
    readonly status: number,
    message: string,
    retryAfterSeconds: number = NaN,
  ) {
    super(message);
    if (retryAfterSeconds >= 0 && (status === 429 || status >= 500))
      this.retryAfterMs = Math.min(retryAfterSeconds, LONGEST_RETRY_AFTER_S) * 1000;
  }

  /** The server has not reached the version that we named, as after a restore of etcd. */
  get isVersionTooLarge(): boolean {
    return /too large resource version/i.test(this.message);
  }
}

/** A handler for `catch` that turns the given answers into undefined. */
export function unless(...statuses: number[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof ApiError && statuses.includes(error.status)) return undefined;
    throw error;
  };
}

/** The same, for creating an object in a namespace that has been deleted, or is being. */
export function unlessNamespaceIsGone(error: unknown): undefined {
  const isTerminating =
    error instanceof ApiError && error.message.endsWith('it is being terminated');
  const isGone = error instanceof ApiError && / 404 namespaces ".*" not found$/.test(error.message);
  if (isTerminating || isGone) return undefined;
  throw error;
}

export type KindPath = Pick<Kind, 'apiVersion' | 'plural'>;

/** The path of a kind's collection, or with a name, of one object. */
export function pathOf(kind: KindPath, place: { name?: string; namespace?: string } = {}): string {
  const root = kind.apiVersion.includes('/') ? '/apis' : '/api';
  const scope = place.namespace ? ['namespaces', place.namespace] : [];
  const steps = [...scope, kind.plural, ...(place.name === undefined ? [] : [place.name])];
  return `${root}/${kind.apiVersion}/${steps.map(encodeURIComponent).join('/')}`;
}

/**
 * Requests as client-go makes them: compressed, with a deadline, and again when the server says
 * when. The Kubernetes client's generated calls have no deadline or retry, so they are sent
 * through this.
 *
 * Its `Watch` is not used: it skips an event that it cannot parse, hides `Retry-After`, and
 * cannot be stopped until the server has answered.
 */
export class ApiClient {
  private readonly config = new KubeConfig();
  private readonly server: string;
  private readonly transport: Transport;
  private closed = false;
  private readonly open = new Set<AbortController>();

  constructor(kubeconfig: string | undefined, pingTickMs?: number) {
    if (kubeconfig !== undefined) this.config.loadFromFile(kubeconfig);
    else if (process.env.KUBERNETES_SERVICE_HOST) this.config.loadFromCluster();
    else throw new Error('not running in a Kubernetes pod: give --kubeconfig or --manifests');
    const cluster = this.config.getCurrentCluster();
    if (!cluster) throw new Error(`${kubeconfig} has no current context with a cluster`);
    this.server = cluster.server.replace(/\/+$/, '');
    this.transport = new Transport(this.config, pingTickMs);
  }

  /** Whether a dead connection is noticed even under a watch that has nothing to say. */
  get isPinged(): boolean {
    return this.transport.isPinged;
  }

  /** Fails every request, present and future. */
  close(): void {
    this.closed = true;
    for (const controller of this.open) controller.abort(new Error(STOPPING));
    this.transport.close();
  }

  /** @throws UnavailableError */
  async request<T = ApiObject>(request: ApiRequest): Promise<T> {
    try {
      return JSON.parse(await this.readWithRetries(request)) as T;
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** The lines of a streamed answer, each parsed. A last line that was cut short is dropped. */
  async *stream<T>(request: ApiRequest, onOpen: () => void): AsyncGenerator<T> {
    try {
      let partial = '';
      for await (const chunk of this.exchange(request, onOpen)) {
        const lines = (partial + chunk).split('\n');
        partial = lines.pop()!;
        for (const line of lines) if (line !== '') yield JSON.parse(line) as T;
      }
    } catch (error) {
      throw this.explain(error);
    }
  }

  private async readWithRetries(request: ApiRequest): Promise<string> {
    const headers = { 'accept-encoding': 'gzip', ...request.headers };
    let patienceMs = request.timeoutMs ?? REQUEST_TIMEOUT_MS;
    for (let retries = 0; ; retries++) {
      try {
        let text = '';
        for await (const chunk of this.exchange({ ...request, headers })) text += chunk;
        return text;
      } catch (error) {
        const waitMs = waitBeforeRepeating(request, error);
        if (waitMs === undefined || waitMs > patienceMs || retries === MAX_RETRIES) throw error;
        patienceMs -= waitMs;
        const { controller, release } = this.track(request);
        await sleep(waitMs, undefined, { signal: controller.signal })
          .catch(() => Promise.reject(error))
          .finally(release);
      }
    }
  }

  /** One try at a request. Yields the text of a successful answer as it arrives. */
  private async *exchange(request: ApiRequest, onOpen?: () => void): AsyncGenerator<string> {
    const { method = 'GET', path, query, body, timeoutMs = REQUEST_TIMEOUT_MS } = request;
    const url = new URL(`${this.server}${path}?${new URLSearchParams(query).toString()}`);
    const payload = body === undefined ? '' : JSON.stringify(body);
    const headers = {
      accept: 'application/json',
      'content-type': 'application/json',
      // Node does not frame a DELETE's body by itself, and the server would see no preconditions.
      'content-length': `${Buffer.byteLength(payload)}`,
      'user-agent': 'podrouter',
      ...request.headers,
    };
    const { controller, release } = this.track(request);
    const { signal } = controller;
    const silence = setTimeout(
      () => controller.abort(new Error(`silent for ${timeoutMs} ms`)),
      timeoutMs,
    );
    try {
      const answer = await this.transport.send({ method, url, headers, payload, signal });
      silence.refresh();
      if (answer.status >= 300) throw await refusalIn(answer, `${method} ${path}`);
      onOpen?.();
      for await (const chunk of decoded(answer)) {
        silence.refresh();
        yield chunk as string;
      }
      signal.throwIfAborted();
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      clearTimeout(silence);
      release();
    }
  }

  /** A controller that the request's own signal aborts, and so does `close`, until `release`. */
  private track({ signal }: ApiRequest): { controller: AbortController; release: () => void } {
    const controller = new AbortController();
    const abort = (): void => controller.abort(signal?.reason);
    if (this.closed) controller.abort(new Error(STOPPING));
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    this.open.add(controller);
    const release = (): void => {
      signal?.removeEventListener('abort', abort);
      this.open.delete(controller);
    };
    return { controller, release };
  }

  private explain(error: unknown): UnavailableError {
    if (error instanceof UnavailableError) return error;
    const { message, code } = error as NodeJS.ErrnoException;
    return new UnavailableError(`API server ${this.server}: ${message || code}`, { cause: error });
  }
}

/** Undefined if the request is not to be repeated. A write that failed with 5xx may have been made. */
function waitBeforeRepeating({ method = 'GET' }: ApiRequest, error: unknown): number | undefined {
  if (!(error instanceof ApiError) || error.isVersionTooLarge) return undefined;
  return method === 'GET' || error.status === 429 ? error.retryAfterMs : undefined;
}

function decoded({ headers, body }: Answer): Readable {
  const isCompressed = headers['content-encoding'] === 'gzip';
  // An error anywhere in a pipeline reaches the reader of its last stream.
  return (isCompressed ? pipeline(body, createGunzip(), () => {}) : body).setEncoding('utf8');
}

async function refusalIn(answer: Answer, request: string): Promise<ApiError> {
  const { status, headers } = answer;
  const cause = causeIn(await textOf(decoded(answer)));
  return new ApiError(status, `${request}: ${status} ${cause}`, Number(headers['retry-after']));
}

function causeIn(body: string): string {
  try {
    return (JSON.parse(body) as { message?: string }).message ?? '';
  } catch {
    return body.slice(0, 200).trim();
  }
}
