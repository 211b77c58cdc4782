import { askAgent } from '../agent-client.js';
import { AgentUnreachableError } from '../agent-socket.js';
import type { Invocation } from '../invocation.js';
import { CniError, ErrorCode } from '../protocol.js';
import { openStack } from '../sites.js';

export function status({ stateDir }: Invocation): void {
  try {
    askAgent(stateDir, 'cni.status', {});
    openStack(stateDir);
  } catch (error) {
    // The agent is the datapath, so running pods lose their network with it.
    const podsAffected =
      error instanceof AgentUnreachableError ||
      (error instanceof CniError && error.code === ErrorCode.limitedConnectivity);
    const code = podsAffected ? ErrorCode.limitedConnectivity : ErrorCode.unavailable;
    throw new CniError(code, (error as Error).message);
  }
}
