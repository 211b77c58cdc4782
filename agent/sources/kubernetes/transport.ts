import { once } from 'node:events';
import http from 'node:http';
import https, { type RequestOptions } from 'node:https';
import { isIP } from 'node:net';
import tls from 'node:tls';
import { urlToHttpOptions } from 'node:url';
import type { KubeConfig } from '@kubernetes/client-node';
import { type Answer, SharedConnection, TICK_MS } from './shared-connection.js';

const CONNECT_MS = 10_000;

export interface Message {
  readonly method: string;
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly payload: string;
  readonly signal: AbortSignal;
}

/**
 * Carries requests with the Kubernetes client's credentials, all on one HTTP/2 connection where
 * the server offers that. The client's own transport speaks only HTTP/1.1, makes a TLS connection
 * for every request, and cannot tell a quiet connection from a dead one.
 */
export class Transport {
  private shared?: SharedConnection;
  private connecting?: Promise<void>;
  private lacksHttp2 = false;
  private readonly closing = new AbortController();

  constructor(
    private readonly config: KubeConfig,
    private readonly tickMs: number = TICK_MS,
  ) {}

  /** Whether a dead connection is noticed with no help from the request. */
  get isPinged(): boolean {
    return this.shared !== undefined;
  }

  close(): void {
    this.closing.abort();
    this.shared?.destroy();
  }

  async send(message: Message): Promise<Answer> {
    const { method, url, payload, signal } = message;
    const options: RequestOptions = { method, signal, headers: { ...message.headers } };
    // Asked each time, because a service account's token is rotated.
    await this.config.applyToHTTPSOptions(options);
    signal.throwIfAborted();
    if (this.config.getCurrentCluster()?.proxyUrl) return sendHttp1(url, options, payload);
    // The client makes a new agent each time. Node's own keeps its connections.
    delete options.agent;
    if (url.protocol === 'http:') return sendHttp1(url, options, payload);
    try {
      return await this.sendSecurely(message, options);
    } catch (error) {
      // It crossed the server's GOAWAY, so the server has not acted on it (RFC 9113 8.7).
      if (!(error as Error).message.includes('NGHTTP2_REFUSED_STREAM')) throw error;
      return this.sendSecurely(message, options);
    }
  }

  private async sendSecurely(message: Message, options: RequestOptions): Promise<Answer> {
    const { method, url, payload, signal } = message;
    if (!this.lacksHttp2 && !this.shared?.isOpen) {
      this.connecting ??= this.connect(url, options).finally(() => (this.connecting = undefined));
      await Promise.race([this.connecting, once(signal, 'abort')]);
      signal.throwIfAborted();
    }
    const { shared } = this;
    if (!shared) return sendHttp1(url, options, payload);
    const head = {
      ':method': method,
      ':path': url.pathname + url.search,
      ...(options.auth && {
        authorization: `Basic ${Buffer.from(options.auth).toString('base64')}`,
      }),
      ...(options.headers as http.OutgoingHttpHeaders),
    };
    const answer = await shared.send(head, payload, signal);
    // Only a new connection can present a renewed client certificate.
    if (answer.status === 401) shared.drain();
    return answer;
  }

  private async connect(url: URL, options: RequestOptions): Promise<void> {
    const host = urlToHttpOptions(url).hostname!;
    const { ca, cert, key, rejectUnauthorized, servername } = options;
    const socket = tls.connect({
      host,
      port: Number(url.port || 443),
      servername: servername ?? (isIP(host) ? undefined : host),
      ALPNProtocols: ['h2', 'http/1.1'],
      ca,
      cert,
      key,
      ...(rejectUnauthorized === false && { rejectUnauthorized }),
    });
    const deadline = setTimeout(
      () => socket.destroy(new Error(`not connected after ${CONNECT_MS} ms`)),
      CONNECT_MS,
    );
    try {
      await once(socket, 'secureConnect', { signal: this.closing.signal });
      this.closing.signal.throwIfAborted();
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      clearTimeout(deadline);
    }
    this.lacksHttp2 = socket.alpnProtocol !== 'h2';
    if (this.lacksHttp2) socket.destroy();
    this.shared = this.lacksHttp2
      ? undefined
      : new SharedConnection(url.origin, socket, this.tickMs);
  }
}

function sendHttp1(url: URL, options: RequestOptions, payload: string): Promise<Answer> {
  return new Promise((resolve, reject) => {
    (url.protocol === 'http:' ? http : https)
      .request(url, options)
      .on('response', (body) => resolve({ status: body.statusCode!, headers: body.headers, body }))
      .on('error', reject)
      .end(payload);
  });
}
