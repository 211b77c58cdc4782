import { z } from 'zod';
import { Address } from '../../../stack/addresses.js';
import { canonicalAddress, port, protocol } from '../fields.js';
import { defineKind, keyOf } from '../kind.js';
import { metadata, onlyKeys } from '../metadata.js';
import { PROXY_LABELS } from './proxy-labels.js';

export const SERVICE_LABEL = 'kubernetes.io/service-name';

const places = z.array(z.object({ name: z.string() })).optional();

const endpoint = z.object({
  addresses: z.array(z.string().overwrite((text) => canonicalAddress(text) ?? text)).min(1),
  // The defaults are those that the discovery.k8s.io/v1 API gives to an absent condition.
  conditions: z
    .object({
      ready: z.boolean().default(true),
      serving: z.boolean().default(true),
      terminating: z.boolean().default(false),
    })
    .prefault({}),
  nodeName: z.string().optional(),
  hints: z.object({ forZones: places, forNodes: places }).optional(),
});

const schema = z
  .object({
    metadata: metadata.extend({ labels: onlyKeys(SERVICE_LABEL, ...PROXY_LABELS) }),
    addressType: z.enum(['IPv4', 'IPv6', 'FQDN']),
    endpoints: z
      .array(endpoint)
      .nullish()
      .transform((list) => list ?? []),
    ports: z
      .array(z.object({ name: z.string().default(''), protocol, port: port.optional() }))
      .nullish()
      .transform((list) => list ?? []),
  })
  .superRefine(({ addressType, endpoints }, context) => {
    if (addressType === 'FQDN') return;
    const fits = (text: string): boolean =>
      Address.tryParse(text)?.family === addressType.toLowerCase();
    endpoints.forEach(({ addresses }, position) => {
      if (addresses.every(fits)) return;
      const path = ['endpoints', position, 'addresses'];
      context.addIssue({ code: 'custom', path, message: `must be ${addressType} addresses` });
    });
  });
export type EndpointSlice = z.output<typeof schema>;

/** The key of the Service that it belongs to, if it names one. */
export function servicesOf({ metadata: { namespace, labels } }: EndpointSlice): string[] {
  const name = labels[SERVICE_LABEL];
  return name ? [keyOf({ namespace, name })] : [];
}

export const EndpointSlice = defineKind({
  apiVersion: 'discovery.k8s.io/v1',
  name: 'EndpointSlice',
  plural: 'endpointslices',
  namespaced: true,
  schema,
  index: (slice) => ({ service: servicesOf(slice) }),
});
