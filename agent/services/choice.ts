// Which of a port's endpoints take this node's new flows. The rules are kube-proxy's.

import type { ListedEndpoint } from './endpoints.js';

export interface Locality {
  readonly node: string;
  readonly zone?: string;
}

/**
 * Under the traffic policy Cluster. `trafficDistribution` and topology-aware routing both act
 * through the hints, which the EndpointSlice controller writes.
 */
export function clusterEndpoints(
  endpoints: readonly ListedEndpoint[],
  { node, zone }: Locality,
): ListedEndpoint[] {
  const ready = endpoints.filter((each) => each.ready);
  if (ready.length === 0) return ending(endpoints);
  return hinted(ready, 'forNodes', node) ?? hinted(ready, 'forZones', zone) ?? ready;
}

/** Under the traffic policy Local, which ignores hints. */
export function localEndpoints(
  endpoints: readonly ListedEndpoint[],
  { node }: Locality,
): ListedEndpoint[] {
  const local = endpoints.filter(({ nodeName }) => nodeName === node);
  const ready = local.filter((each) => each.ready);
  return ready.length > 0 ? ready : ending(local);
}

function ending(endpoints: readonly ListedEndpoint[]): ListedEndpoint[] {
  return endpoints.filter(({ serving, terminating }) => serving && terminating);
}

/** Hints of one kind count only if every endpoint has some, and one of them names this place. */
function hinted(
  ready: readonly ListedEndpoint[],
  kind: 'forNodes' | 'forZones',
  place: string | undefined,
): ListedEndpoint[] | undefined {
  if (!ready.every(({ hints }) => hints?.[kind]?.length)) return undefined;
  const near = ready.filter(({ hints }) => hints![kind]!.some(({ name }) => name === place));
  return near.length > 0 ? near : undefined;
}
