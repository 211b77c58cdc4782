import { existsSync } from 'node:fs';
import { askAgent } from '../agent-client.js';
import type { Invocation } from '../invocation.js';
import { pendingDeletesPath, recordPendingDelete } from '../pending-deletes.js';
import { type AttachmentId, CniError, ErrorCode } from '../protocol.js';
import { openStackIfPresent } from '../sites.js';
import { removeVeths } from '../veth.js';

/** Fails only if the agent cannot be told, now or later. */
export function del({ stateDir, attachment }: Invocation): void {
  if (!existsSync(stateDir)) return;
  try {
    // The kernel is slow to delete a link, and this process can better afford the wait.
    const stack = openStackIfPresent(stateDir);
    if (stack) removeVeths(attachment, stack);
  } catch (error) {
    console.error(`leaving the veth to the agent: ${String(error)}`);
  }
  try {
    askAgent(stateDir, 'cni.release', attachment);
  } catch (error) {
    console.error(`recording the DEL for later: ${(error as Error).message}`);
    record(stateDir, attachment);
  }
}

function record(stateDir: string, attachment: AttachmentId): void {
  try {
    recordPendingDelete(stateDir, attachment);
  } catch (error) {
    // Only the code: containerd takes "not found" or "no such file or directory" for success.
    const { code } = error as NodeJS.ErrnoException;
    throw new CniError(
      ErrorCode.ioFailure,
      `the agent did not take the DEL, and ${pendingDeletesPath(stateDir)} cannot record it: ${code}`,
    );
  }
}
