import http, { type IncomingMessage } from 'node:http';
import https, { type RequestOptions } from 'node:https';
import { text as textOf } from 'node:stream/consumers';
import { KubeConfig } from '@kubernetes/client-node';
import type { Kind } from '../../resources/kind.js';
import { UnavailableError } from '../source.js';

const REQUEST_TIMEOUT_MS = 15_000;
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
  /** How long the server may stay silent. */
  readonly timeoutMs?: number;
}

/** The API server answered, and said no. */
export class ApiError extends UnavailableError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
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
 * JSON over the Kubernetes client's credentials. Its generated calls and informers are not used:
 * they keep whole objects, and put no deadline on a connection that has gone silent.
 */
export class ApiClient {
  private readonly config = new KubeConfig();
  private readonly server: string;
  private closed = false;
  private readonly open = new Set<http.ClientRequest>();

  constructor(kubeconfig: string | undefined) {
    if (kubeconfig !== undefined) this.config.loadFromFile(kubeconfig);
    else if (process.env.KUBERNETES_SERVICE_HOST) this.config.loadFromCluster();
    else throw new Error('not running in a Kubernetes pod: give --kubeconfig or --manifests');
    const cluster = this.config.getCurrentCluster();
    if (!cluster) throw new Error(`${kubeconfig} has no current context with a cluster`);
    this.server = cluster.server.replace(/\/+$/, '');
  }

  /** Fails every request, present and future. */
  close(): void {
    this.closed = true;
    for (const request of this.open) request.destroy(new Error(STOPPING));
  }

  /** @throws UnavailableError */
  async request<T = ApiObject>(request: ApiRequest): Promise<T> {
    try {
      return JSON.parse(await textOf(await this.send(request))) as T;
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** The lines of a streamed answer, each parsed. A last line that was cut short is dropped. */
  async *stream<T>(request: ApiRequest, onOpen: () => void): AsyncGenerator<T> {
    try {
      const response = await this.send(request);
      onOpen();
      let partial = '';
      for await (const chunk of response) {
        const lines = (partial + (chunk as string)).split('\n');
        partial = lines.pop()!;
        for (const line of lines) if (line !== '') yield JSON.parse(line) as T;
      }
    } catch (error) {
      throw this.explain(error);
    }
  }

  private async send(request: ApiRequest): Promise<IncomingMessage> {
    const { method = 'GET', path, query, headers, body, signal } = request;
    const { timeoutMs = REQUEST_TIMEOUT_MS } = request;
    const url = new URL(`${this.server}${path}?${new URLSearchParams(query).toString()}`);
    const payload = body === undefined ? '' : JSON.stringify(body);
    const options: RequestOptions = {
      method,
      signal,
      timeout: timeoutMs,
      headers: {
        accept: 'application/json',
        'content-type': 'application/json',
        // Node does not frame a DELETE's body by itself, and the server would see no preconditions.
        'content-length': Buffer.byteLength(payload),
        'user-agent': 'podrouter',
        ...headers,
      },
    };
    // Asked each time, because a service account's token is rotated.
    await this.config.applyToHTTPSOptions(options);
    // The client makes a new agent each time. Node's own spares us a TLS handshake per request.
    if (!this.config.getCurrentCluster()?.proxyUrl) delete options.agent;
    if (this.closed) throw new Error(STOPPING);

    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      let incoming: IncomingMessage | undefined;
      const outgoing = (url.protocol === 'http:' ? http : https).request(url, options);
      this.open.add(outgoing);
      outgoing
        .on('response', (message) => resolve((incoming = message.setEncoding('utf8'))))
        .on('timeout', () =>
          (incoming ?? outgoing).destroy(new Error(`silent for ${timeoutMs} ms`)),
        )
        .on('error', reject)
        .on('close', () => this.open.delete(outgoing))
        .end(payload);
    });
    const status = response.statusCode!;
    if (status < 300) return response;
    throw new ApiError(status, `${method} ${path}: ${status} ${causeIn(await textOf(response))}`);
  }

  private explain(error: unknown): UnavailableError {
    if (error instanceof UnavailableError) return error;
    const { message, code } = error as NodeJS.ErrnoException;
    return new UnavailableError(`API server ${this.server}: ${message || code}`, { cause: error });
  }
}

function causeIn(body: string): string {
  try {
    return (JSON.parse(body) as { message?: string }).message ?? '';
  } catch {
    return body.slice(0, 200).trim();
  }
}
