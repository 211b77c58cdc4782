import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import http2, { type Http2ServerRequest, type Http2Session } from 'node:http2';
import https from 'node:https';
import type { AddressInfo, Server, Socket } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratchDirectory } from '../../../../stack/testing/scratch.js';

export type Protocol = 'http' | 'https' | 'h2';

/** One request, for the test to answer as badly as it likes. */
export class Exchange {
  constructor(
    readonly url: URL,
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
  ) {}

  /** Over HTTP/2 only. */
  get session(): Http2Session {
    return (this.request as unknown as Http2ServerRequest).stream.session!;
  }

  /** Such as `list`, `list from page2` or `watch from 7`. */
  get summary(): string {
    const query = this.url.searchParams;
    const from = query.get('resourceVersion') ?? query.get('continue');
    return `${query.has('watch') ? 'watch' : 'list'}${from ? ` from ${from}` : ''}`;
  }

  answer(body: object, status = 200): void {
    this.response.writeHead(status).end(JSON.stringify(body));
  }

  /** Sends the headers alone. */
  open(): void {
    this.response.flushHeaders();
  }

  refuse(status: number, retryAfter: string): void {
    this.response.writeHead(status, { 'retry-after': retryAfter }).end('{"message": "busy"}');
  }

  list(items: object[], resourceVersion: string, more?: string): void {
    this.answer({ metadata: { resourceVersion, continue: more }, items });
  }

  event(type: string, object: object): void {
    this.response.write(`${JSON.stringify({ type, object })}\n`);
  }
}

/** Injects the faults that a real API server cannot be made to show. Returns its kubeconfig. */
export async function faultyServer(
  handle: (exchange: Exchange) => void,
  protocol: Protocol = 'http',
): Promise<string> {
  const directory = scratchDirectory();
  const identity = protocol === 'http' ? undefined : selfSigned(directory);
  const server: Server = !identity
    ? http.createServer()
    : protocol === 'h2'
      ? http2.createSecureServer(identity)
      : https.createServer(identity);
  server.on('request', (request: IncomingMessage, response: ServerResponse) =>
    handle(new Exchange(new URL(request.url!, 'http://127.0.0.1'), request, response)),
  );
  const sockets: Socket[] = [];
  server.on('connection', (socket) => sockets.push(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const place = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const cluster = identity
    ? { server: `https://${place}`, 'certificate-authority-data': identity.cert.toString('base64') }
    : { server: `http://${place}`, 'insecure-skip-tls-verify': true };
  const kubeconfig = join(directory, 'kubeconfig');
  writeFileSync(
    kubeconfig,
    JSON.stringify({
      clusters: [{ name: 'c', cluster }],
      users: [{ name: 'u', user: { token: 'secret' } }],
      contexts: [{ name: 'x', context: { cluster: 'c', user: 'u' } }],
      'current-context': 'x',
    }),
  );
  return kubeconfig;
}

function selfSigned(directory: string): { key: Buffer; cert: Buffer } {
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test';
  const rest = '-addext subjectAltName=IP:127.0.0.1 -keyout key -out cert';
  execFileSync('openssl', `${request} ${rest}`.split(' '), { cwd: directory, stdio: 'pipe' });
  return { key: readFileSync(join(directory, 'key')), cert: readFileSync(join(directory, 'cert')) };
}
