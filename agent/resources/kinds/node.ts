import { z } from 'zod';
import { canonicalAddress, loosePrefix } from '../fields.js';
import { defineKind } from '../kind.js';
import { labels, metadata } from '../metadata.js';

const spec = z
  .object({ podCIDR: loosePrefix.optional(), podCIDRs: z.array(loosePrefix).optional() })
  .transform(({ podCIDR, podCIDRs }) => ({ podCIDRs: podCIDRs ?? (podCIDR ? [podCIDR] : []) }));

const ADDRESS_TYPES = [
  'InternalIP',
  'ExternalIP',
  'Hostname',
  'InternalDNS',
  'ExternalDNS',
] as const;

/** Keeps the InternalIP and ExternalIP entries. */
const addresses = z
  .array(z.object({ type: z.enum(ADDRESS_TYPES), address: z.string() }))
  .transform((entries, context) =>
    entries.flatMap(({ type, address: text }, position) => {
      if (type !== 'InternalIP' && type !== 'ExternalIP') return [];
      const address = canonicalAddress(text);
      if (address) return [{ type, address }];
      const path = [position, 'address'];
      context.addIssue({ code: 'custom', path, message: 'must be an IP address' });
      return [];
    }),
  );

const schema = z.object({
  metadata: metadata.extend({ labels }),
  spec: spec.prefault({}),
  status: z.object({ addresses: addresses.default([]) }).prefault({}),
});
export type Node = z.output<typeof schema>;

export function zoneOf(node: Node | undefined): string | undefined {
  return node?.metadata.labels['topology.kubernetes.io/zone'];
}

export const Node = defineKind({
  apiVersion: 'v1',
  name: 'Node',
  plural: 'nodes',
  namespaced: false,
  schema,
  index: ({ spec }) => ({ podCIDR: spec.podCIDRs }),
});
