/**
 * The agent's control socket, shared by the CNI binary and the CLI. A connection carries one
 * request and one response, each a line of JSON.
 */
import { closeSync, constants, openSync } from 'node:fs';
import type { Socket } from 'node:net';
import { agentSocketPath, CniError, ErrorCode } from './protocol.js';

export interface Request {
  method: string;
  params: unknown;
}

export type Response = { result: unknown } | { error: { code: ErrorCode; message: string } };

/** The agent gave no answer. Unless `delivered` is false, it may still have acted. */
export class AgentUnreachableError extends CniError {
  constructor(
    stateDir: string,
    cause: string,
    readonly delivered: boolean,
  ) {
    const path = agentSocketPath(stateDir);
    super(ErrorCode.tryAgainLater, `cannot reach the podrouter agent at ${path}: ${cause}`);
  }
}

export interface SocketAddress {
  path: string;
  /** A server calls this only after it has closed, because closing unlinks `path`. */
  release(): void;
}

/** `sun_path` holds 108 bytes with its terminator, and Node cuts a longer path short silently. */
const MAX_SOCKET_PATH = 107;

/** A path to listen on or connect to, however long the state directory's is. */
export function agentSocketAddress(stateDir: string): SocketAddress {
  const path = agentSocketPath(stateDir);
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH) return { path, release: () => {} };
  const fd = openSync(stateDir, constants.O_RDONLY | constants.O_DIRECTORY);
  return { path: agentSocketPath(`/proc/self/fd/${fd}`), release: () => closeSync(fd) };
}

export function encodeMessage(message: Request | Response): string {
  return `${JSON.stringify(message)}\n`;
}

export function writeMessage(socket: Socket, message: Request | Response): void {
  socket.write(encodeMessage(message));
}

const NEWLINE = 0x0a;

/** Reads one line of JSON. Leaves an `error` listener on the socket, so a vanished peer is harmless. */
export async function readMessage(socket: Socket, maxBytes = Infinity): Promise<unknown> {
  const line = await new Promise<Buffer>((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    socket.on('error', reject);
    socket.on('close', () => reject(new Error('the connection closed before a whole message')));
    socket.on('data', function collect(chunk: Buffer) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > maxBytes) reject(new Error(`the message is over ${maxBytes} bytes`));
      else if (chunk.includes(NEWLINE)) resolve(Buffer.concat(chunks));
      else return;
      socket.off('data', collect);
      // What follows the line is for the next reader.
      const rest = chunk.subarray(chunk.indexOf(NEWLINE) + 1);
      if (rest.length > 0 && size <= maxBytes) socket.pause().unshift(rest);
    });
  });
  return JSON.parse(line.toString('utf8', 0, line.indexOf(NEWLINE)));
}

/** Calls a method. Throws the agent's refusal as a `CniError`, or an `AgentUnreachableError`. */
export async function callAgent(
  stateDir: string,
  request: Request,
  timeoutMs: number,
): Promise<unknown> {
  const { response, socket } = await exchange(stateDir, request, timeoutMs);
  socket.destroy();
  return resultOf(response);
}

/** Like `callAgent`, for a method that carries a stream of bytes after its answer. */
export async function openAgentStream(
  stateDir: string,
  request: Request,
  timeoutMs: number,
): Promise<Socket> {
  const { response, socket } = await exchange(stateDir, request, timeoutMs);
  if ('error' in response) socket.destroy();
  resultOf(response);
  return socket.pause();
}

export function resultOf(response: Response): unknown {
  if ('error' in response) throw new CniError(response.error.code, response.error.message);
  return response.result;
}

async function exchange(
  stateDir: string,
  request: Request,
  timeoutMs: number,
): Promise<{ response: Response; socket: Socket }> {
  // The CNI binary imports this file too, and cannot afford to load `node:net`.
  const { connect } = await import('node:net');
  let address: SocketAddress | undefined;
  let socket: Socket | undefined;
  let connected = false;
  const timer = setTimeout(
    () => socket?.destroy(new Error(`no answer within ${timeoutMs / 1000} s`)),
    timeoutMs,
  );
  try {
    address = agentSocketAddress(stateDir);
    socket = connect({ path: address.path }, () => (connected = true));
    writeMessage(socket, request);
    return { response: (await readMessage(socket)) as Response, socket };
  } catch (error) {
    socket?.destroy();
    const { code, message } = error as NodeJS.ErrnoException;
    throw new AgentUnreachableError(stateDir, code ?? message, connected);
  } finally {
    clearTimeout(timer);
    address?.release();
  }
}
