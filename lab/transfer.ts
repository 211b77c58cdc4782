import { createCipheriv, createHash, randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import type { Host } from './host.js';

export interface Digest {
  bytes: number;
  sha256: string;
}

export interface Transfer {
  sent: Digest;
  received: Digest;
  /** The client's address, as the server saw it. */
  source: string;
}

const CHUNK_SIZE = 1 << 20;
const STALL_TIMEOUT_MS = 30_000;

/** Sends bytes that never repeat over TCP from `client` to `server`, which it finds at `address`. */
export async function transfer(
  client: Host,
  server: Host,
  address: string,
  bytes: number,
): Promise<Transfer> {
  let accept: (socket: Socket) => void;
  const accepted = new Promise<Socket>((resolve) => (accept = resolve));
  const port = await server.listen((socket) => accept(socket));
  const outgoing = await client.connect(address, port);
  const incoming = await accepted;
  const source = (incoming.remoteAddress ?? '').replace(/^::ffff:/, '');
  incoming.setTimeout(STALL_TIMEOUT_MS, () => incoming.destroy(new Error('the transfer stalled')));

  const [sent, received] = await Promise.all([send(outgoing, bytes), receive(incoming)]);
  return { sent, received, source };
}

async function send(socket: Socket, bytes: number): Promise<Digest> {
  const hash = createHash('sha256');
  // A keystream is the quickest source of noise, in which any misplaced segment shows.
  const noise = createCipheriv('aes-128-ctr', randomBytes(16), randomBytes(16));
  await pipeline(function* () {
    for (let left = bytes; left > 0; left -= CHUNK_SIZE) {
      const chunk = noise.update(Buffer.alloc(Math.min(left, CHUNK_SIZE)));
      hash.update(chunk);
      yield chunk;
    }
  }, socket);
  return { bytes, sha256: hash.digest('hex') };
}

async function receive(socket: Socket): Promise<Digest> {
  const hash = createHash('sha256');
  let bytes = 0;
  for await (const chunk of socket as AsyncIterable<Buffer>) {
    hash.update(chunk);
    bytes += chunk.length;
  }
  return { bytes, sha256: hash.digest('hex') };
}
