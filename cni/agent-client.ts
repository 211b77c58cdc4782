import { callAgent } from './agent-socket.js';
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

export async function askAgent<Method extends keyof CniMethods>(
  stateDir: string,
  method: Method,
  params: CniMethods[Method]['params'],
): Promise<CniMethods[Method]['result']> {
  const result = await callAgent(stateDir, { method, params }, TIMEOUT_SECONDS[method] * 1000);
  return result as CniMethods[Method]['result'];
}
