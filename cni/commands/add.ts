import { askAgent } from '../agent-client.js';
import { AgentUnreachableError } from '../agent-socket.js';
import type { Invocation } from '../invocation.js';
import { resultVersion } from '../multus.js';
import { reserveRequest } from '../reserve-request.js';
import { earlierResult, extendResult, type Result } from '../result.js';
import { openPod, openStack } from '../sites.js';
import { createStandIn, needsStandIn } from '../stand-in.js';
import { createVeth, refuseTakenName } from '../veth.js';
import { del } from './del.js';

export function add(invocation: Invocation): Result {
  // Everything that can be refused without the agent is refused before anything is reserved.
  const { stateDir, attachment, netns } = invocation;
  const request = reserveRequest(invocation);
  const earlier = { ...earlierResult(invocation), cniVersion: resultVersion(invocation.version) };
  const pod = openPod(netns);
  refuseTakenName(pod, attachment.ifName);

  let reserved = false;
  try {
    const reservation = askAgent(stateDir, 'cni.reserve', request);
    reserved = true;
    const stack = openStack(stateDir);
    const [first, ...further] = reservation.interfaces;
    const standIn = needsStandIn(invocation.config, request.bandwidth)
      ? createStandIn(attachment, first, stack)
      : undefined;
    createVeth(attachment, first, stack, pod, standIn?.index);
    for (const wanted of further) createVeth(attachment, wanted, stack, pod);
    askAgent(stateDir, 'cni.attach', attachment);
    const result = extendResult(earlier, reservation, netns);
    if (standIn) result.interfaces.push(standIn.entry);
    return result;
  } catch (error) {
    // After a refusal there is nothing to undo, and the key may belong to a running pod.
    if (reserved || (error instanceof AgentUnreachableError && error.delivered)) {
      undo(invocation);
    }
    throw error;
  }
}

/** The runtime must hear why ADD failed, and its own DEL will try this again. */
function undo(invocation: Invocation): void {
  try {
    del(invocation);
  } catch (error) {
    console.error(`cannot undo ADD: ${String(error)}`);
  }
}
