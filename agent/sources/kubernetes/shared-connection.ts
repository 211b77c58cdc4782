import { once } from 'node:events';
import http2, { type ClientHttp2Session, type OutgoingHttpHeaders } from 'node:http2';
import type { Readable } from 'node:stream';
import type { TLSSocket } from 'node:tls';

/** Quiet is counted in ticks and not by the clock, so that our own stall is not the server's. */
export const TICK_MS = 5000;
const PING_AFTER_TICKS = 2;
const DEAD_AFTER_TICKS = 5;
/** HTTP/2's default of 64 KiB would make a list wait a round trip for each 64 KiB. */
const STREAM_WINDOW = 4 << 20;
const CONNECTION_WINDOW = 16 << 20;
const SESSION_MEMORY_MB = 64;

export interface Answer {
  readonly status: number;
  readonly headers: NodeJS.Dict<string | string[]>;
  readonly body: Readable;
}

/** Node cannot ping after a GOAWAY, so what is still open then is ended once it is quiet. */
export class RetiredConnectionError extends Error {}

/** An HTTP/2 connection that ends, with every request on it, if the server stops answering pings. */
export class SharedConnection {
  private readonly session: ClientHttp2Session;
  private quietTicks = 0;

  constructor(origin: string, socket: TLSSocket, tickMs: number) {
    const session = (this.session = http2.connect(origin, {
      createConnection: () => socket,
      settings: { enablePush: false, initialWindowSize: STREAM_WINDOW },
      maxSessionMemory: SESSION_MEMORY_MB,
    }));
    const ticker = setInterval(() => this.tick(tickMs), tickMs).unref();
    session
      .on('connect', () => session.destroyed || session.setLocalWindowSize(CONNECTION_WINDOW))
      // Each request hears of the error itself.
      .on('error', () => {})
      .on('close', () => clearInterval(ticker))
      .unref();
  }

  /** False once either end has said that it takes no new requests. */
  get isOpen(): boolean {
    return !this.session.closed && !this.session.destroyed;
  }

  async send(head: OutgoingHttpHeaders, payload: string, signal: AbortSignal): Promise<Answer> {
    const stream = this.session.request(head, { signal, endStream: payload === '' });
    if (payload !== '') stream.end(payload);
    // The reader of the body finds a later error on the stream.
    stream.on('error', () => {});
    const [headers] = (await Promise.race([
      once(stream, 'response'),
      once(stream, 'close').then(() => Promise.reject(new Error('closed with no answer'))),
    ])) as [Answer['headers']];
    // A ping's answer can wait long behind a large list. Pausing leaves the pace to the reader.
    stream.pause().on('data', () => (this.quietTicks = 0));
    return { status: Number(headers[':status']), headers, body: stream };
  }

  /** Lets the requests that have begun finish. */
  drain(): void {
    this.session.close();
  }

  destroy(): void {
    this.session.destroy();
  }

  private tick(tickMs: number): void {
    if (this.session.destroyed) return;
    if (++this.quietTicks === PING_AFTER_TICKS) {
      this.session.ping((error) => {
        if (!error) this.quietTicks = 0;
      });
    } else if (this.quietTicks >= DEAD_AFTER_TICKS) {
      const waitedMs = (DEAD_AFTER_TICKS - PING_AFTER_TICKS) * tickMs;
      this.session.destroy(
        this.session.closed
          ? new RetiredConnectionError('the connection was being closed, and went quiet')
          : new Error(`no answer to a ping in ${waitedMs} ms`),
      );
    }
  }
}
