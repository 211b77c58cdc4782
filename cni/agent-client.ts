import { BlockingUnixSocket } from '../stack/linux/unix-socket.js';
import {
  agentSocketAddress,
  AgentUnreachableError,
  encodeMessage,
  type Request,
  type Response,
  resultOf,
  type SocketAddress,
} from './agent-socket.js';
import type { CniMethods } from './protocol.js';

/** Runtimes set no deadline on some calls, and kubelet gives a whole sandbox two minutes. */
const TIMEOUT_SECONDS: Record<keyof CniMethods, number> = {
  'cni.reserve': 60,
  'cni.attach': 30,
  'cni.release': 10,
  'cni.check': 10,
  'cni.status': 4,
  'cni.collect': 60,
};

/** Like `callAgent`, but it blocks. */
export function askAgent<Method extends keyof CniMethods>(
  stateDir: string,
  method: Method,
  params: CniMethods[Method]['params'],
): CniMethods[Method]['result'] {
  const response = exchange(stateDir, { method, params }, TIMEOUT_SECONDS[method]);
  return resultOf(response) as CniMethods[Method]['result'];
}

function exchange(stateDir: string, request: Request, seconds: number): Response {
  let address: SocketAddress | undefined;
  let socket: BlockingUnixSocket | undefined;
  try {
    address = agentSocketAddress(stateDir);
    socket = new BlockingUnixSocket(address.path, seconds);
    return JSON.parse(socket.exchange(encodeMessage(request))) as Response;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause = code === 'EAGAIN' ? `no answer within ${seconds} s` : (code ?? message);
    throw new AgentUnreachableError(stateDir, cause, socket !== undefined);
  } finally {
    socket?.close();
    address?.release();
  }
}
