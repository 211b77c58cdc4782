import { askAgent } from '../agent-client.js';
import type { Invocation } from '../invocation.js';
import type { CollectRequest } from '../protocol.js';

/** The specification renamed the key after its 1.1.0 tag. Runtimes send either, or both. */
const KEEP_LIST_KEYS = ['cni.dev/valid-attachments', 'cni.dev/attachments'];

export function gc(invocation: Invocation): void {
  askAgent(invocation.stateDir, 'cni.collect', collectRequest(invocation));
}

export function collectRequest({ config, network }: Invocation): CollectRequest {
  // Null is how Go writes an empty list, so it differs from no list at all.
  const lists = KEEP_LIST_KEYS.map((key) => config.get(key)).filter(
    (list) => list.value !== undefined,
  );
  if (lists.length === 0) return { network };
  const keep = lists
    .flatMap((list) => list.items())
    .map((item) => ({
      containerId: item.get('containerID').string(),
      ifName: item.get('ifname').string(),
    }));
  return { network, keep };
}
