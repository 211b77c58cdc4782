// What the kinds share by which agents claim a number for a routing instance.

import { z } from 'zod';
import type { PrinterColumn } from './columns.js';
import { API_VERSION, type Kind, type Resource } from './kind.js';
import { instanceId } from './kinds/routing-instance.js';

export const instanceReference = z
  .strictObject({
    name: z.string().describe('Its name.'),
    uid: z.string().describe('Its UID. A recreated instance inherits no claims.'),
  })
  .describe('The routing instance.');

export interface Claim extends Resource {
  readonly spec: { readonly routingInstance: z.output<typeof instanceReference> };
}

/** Claims are cluster-scoped, so that no namespace's users can write one. */
export function defineClaim<T extends Claim, Index extends string = never>(parts: {
  name: string;
  schema: z.ZodType<T>;
  index?: (claim: T) => Record<Index, readonly string[]>;
  columns: readonly PrinterColumn[];
}): Kind<T, Index | 'instanceId'> {
  const { name, schema, index, columns } = parts;
  return {
    apiVersion: API_VERSION,
    name,
    plural: `${name.toLowerCase()}s`,
    namespaced: false,
    schema,
    index: (claim) =>
      Object.assign({ instanceId: [instanceId(claim.spec.routingInstance)] }, index?.(claim)),
    definition: {
      shortNames: [],
      writtenBy: 'agents',
      columns: [{ name: 'Instance', jsonPath: '.spec.routingInstance.name' }, ...columns],
    },
  };
}
