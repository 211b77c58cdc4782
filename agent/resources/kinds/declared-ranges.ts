import { z } from 'zod';
import { loosePrefix } from '../fields.js';
import { API_VERSION, defineKind } from '../kind.js';
import { metadata } from '../metadata.js';
import type { ResourceStore } from '../store.js';

const NAME = 'cluster';

/** A list is absent where a flag gives those ranges, and empty where the cluster names none. */
const spec = z.object({
  clusterRanges: z.array(loosePrefix).optional(),
  /** The first is of the cluster's primary family. */
  serviceRanges: z.array(loosePrefix).optional(),
});
export type Declaration = z.output<typeof spec>;

/**
 * What the control plane says of its ranges. No server has this kind: the agent makes its one
 * object, so that it is saved together with the Nodes that it goes with.
 */
export const DeclaredRanges = defineKind({
  apiVersion: API_VERSION,
  name: 'DeclaredRanges',
  plural: 'declaredranges',
  namespaced: false,
  schema: z.object({ metadata, spec }),
});

export function declarationIn(store: ResourceStore): Declaration | undefined {
  return store.get(DeclaredRanges, NAME)?.spec;
}

export function declare(store: ResourceStore, declaration: Declaration): void {
  store.set(DeclaredRanges, { metadata: { name: NAME, uid: '' }, spec: declaration });
}
