/**
 * Runtimes turn a failure into a NotReady node at once, which takes its pods out of their Services
 * and later evicts them. So STATUS asks whether the node's pods have a network, and leaves it to
 * ADD to say why one more cannot join.
 */
import { rmSync, statSync, writeFileSync } from 'node:fs';
import { ignoring } from '../../stack/linux/errno.js';
import { askAgent } from '../agent-client.js';
import { AgentUnreachableError } from '../agent-socket.js';
import type { Invocation } from '../invocation.js';
import { CniError, ErrorCode, HOST_LINK, outagePath } from '../protocol.js';
import { openStack, openStackIfPresent } from '../sites.js';

/** Longer than the kubelet's first few restarts of a container, and than a handover may take. */
const GRACE_SECONDS = 90;

export function status({ stateDir }: Invocation): void {
  try {
    askAgent(stateDir, 'cni.status', {});
    openStack(stateDir);
  } catch (error) {
    const { code, message } = error as CniError;
    // The agent is the datapath, so running pods lose their network with it.
    const podsAffected =
      error instanceof AgentUnreachableError || code === ErrorCode.limitedConnectivity;
    if (!hasHadNetwork(stateDir)) {
      const code = podsAffected ? ErrorCode.limitedConnectivity : ErrorCode.unavailable;
      throw new CniError(code, message);
    }
    // Agents of 0.1.0 say `unavailable` while they forward, when only an ADD would fail.
    if (code !== ErrorCode.unavailable) return tolerateBriefly(stateDir, message);
  }
  ignoring(['EROFS'], () => rmSync(outagePath(stateDir), { force: true }));
}

/** An agent makes the host link once it has its resources. It outlives the agent, but no reboot. */
function hasHadNetwork(stateDir: string): boolean {
  return openStackIfPresent(stateDir)?.links.find(HOST_LINK) !== undefined;
}

function tolerateBriefly(stateDir: string, cause: string): void {
  const path = outagePath(stateDir);
  ignoring(['EEXIST', 'EROFS', 'ENOSPC'], () => writeFileSync(path, '', { flag: 'wx' }));
  const since = statSync(path, { throwIfNoEntry: false })?.mtimeMs;
  // An outage that cannot be timed, or over which the clock was set far back, counts as long.
  if (since !== undefined && Math.abs(Date.now() - since) < GRACE_SECONDS * 1000) return;
  throw new CniError(ErrorCode.limitedConnectivity, cause);
}
