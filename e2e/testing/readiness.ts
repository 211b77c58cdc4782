import { expect } from 'vitest';
import { get, nodeReadiness, NODES, readyCondition } from './cluster.js';

/** The kubelet asks the runtime for its status every 5 s, and containerd 2 then calls STATUS. */
export const SEVERAL_STATUS_CALLS_MS = 20_000;

export interface Readiness {
  status: string;
  /** When the status last changed. It shows a change that has since been undone. */
  since: string;
}

export async function readinessOf(node: string): Promise<Readiness> {
  const { status, lastTransitionTime } = readyCondition(await get('node', node));
  return { status, since: lastTransitionTime };
}

/** Waits until every node is Ready. A later answer is equal only if none has been NotReady since. */
export async function readyHistory(): Promise<Readiness[]> {
  await expect.poll(nodeReadiness).toEqual(NODES.map(() => 'True'));
  return Promise.all(NODES.map(readinessOf));
}
