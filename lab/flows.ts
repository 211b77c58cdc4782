// Long-lived traffic, for watching what an event does to it.

import type { Socket as UdpSocket } from 'node:dgram';
import type { Socket } from 'node:net';
import { familyOf } from '../stack/linux/netlink/index.js';
import type { Host } from './host.js';
import { waitFor } from './wait.js';

/** The server's port, and the address at which the client finds it: a Service's, perhaps. */
export interface Target {
  readonly address: string;
  readonly port: number;
  /** The server's own address, if that is another. */
  readonly bound?: string;
}

export interface StreamReport {
  readonly sent: number;
  readonly lost: number;
  readonly duplicated: number;
  /** The longest time without an echo. */
  readonly longestSilenceMs: number;
}

const STRAGGLER_MS = 5000;

/** Numbered UDP datagrams at a steady pace, which the server echoes. */
export class Stream {
  private newest = -1;
  private sent = 0;
  private duplicated = 0;
  private readonly awaited = new Set<number>();
  private heardAt?: number;
  private longestSilenceMs = 0;
  private readonly timer: NodeJS.Timeout;

  private constructor(socket: UdpSocket, intervalMs: number) {
    socket.on('message', (datagram) => this.hear(Number(datagram))).on('error', () => {});
    this.timer = setInterval(() => {
      this.awaited.add(this.sent);
      socket.send(String(this.sent++));
    }, intervalMs).unref();
    socket.on('close', () => clearInterval(this.timer));
  }

  /** Resolves once echoes are coming back. */
  static async start(client: Host, server: Host, to: Target, intervalMs = 2): Promise<Stream> {
    const family = familyOf(to.address);
    const [near, far] = [
      await client.udp(family),
      await server.udp(to.bound ?? to.address, to.port),
    ];
    far.on('message', (datagram, { address, port }) => far.send(datagram, port, address));
    await new Promise<void>((resolve) => near.connect(to.port, to.address, resolve));
    const stream = new Stream(near, intervalMs);
    await stream.flowing();
    // What was sent before the way was open does not count.
    for (const number of stream.awaited) if (number < stream.newest) stream.awaited.delete(number);
    stream.forgetSilences();
    return stream;
  }

  /** Resolves once a datagram sent after this call has come back. */
  async flowing(): Promise<void> {
    const next = this.sent;
    await waitFor('an echo', () => this.newest >= next);
  }

  forgetSilences(): void {
    this.longestSilenceMs = 0;
    this.heardAt = performance.now();
  }

  async stop(): Promise<StreamReport> {
    await this.flowing();
    clearInterval(this.timer);
    await waitFor('the last echoes', () => this.awaited.size === 0, STRAGGLER_MS).catch(() => {});
    const { sent, duplicated, longestSilenceMs } = this;
    return { sent, lost: this.awaited.size, duplicated, longestSilenceMs };
  }

  private hear(number: number): void {
    const now = performance.now();
    this.longestSilenceMs = Math.max(this.longestSilenceMs, now - (this.heardAt ?? now));
    this.heardAt = now;
    this.newest = Math.max(this.newest, number);
    if (!this.awaited.delete(number)) this.duplicated++;
  }
}

/** One TCP connection to a server that echoes. */
export class Chat {
  private unanswered = 0;
  private failure?: Error;

  private constructor(private readonly socket: Socket) {
    socket.on('data', (bytes: Buffer) => (this.unanswered -= bytes.length));
    socket.on('error', (error) => (this.failure = error));
    socket.on('close', () => (this.failure ??= new Error('the connection closed')));
  }

  static async open(client: Host, server: Host, { address, port }: Target): Promise<Chat> {
    await server.listen((peer) => peer.pipe(peer), port);
    const chat = new Chat(await client.connect(address, port));
    await chat.exchange();
    return chat;
  }

  /** Resolves once this, and all before it, has come back. Rejects if the connection is reset. */
  async exchange(bytes = 100): Promise<void> {
    this.unanswered += bytes;
    this.socket.write(Buffer.alloc(bytes));
    await waitFor('an answer', () => {
      if (this.failure) throw this.failure;
      return this.unanswered === 0;
    });
  }
}
