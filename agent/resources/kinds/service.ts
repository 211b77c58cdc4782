import { z } from 'zod';
import { address, port, protocol } from '../fields.js';
import { defineKind } from '../kind.js';
import { metadata } from '../metadata.js';

const clusterIP = z.union([z.enum(['None', '']), address], 'must be an IP address or None');
const trafficPolicy = z.enum(['Cluster', 'Local']).default('Cluster');

const spec = z
  .object({
    type: z.enum(['ClusterIP', 'NodePort', 'LoadBalancer', 'ExternalName']).default('ClusterIP'),
    clusterIP: clusterIP.optional(),
    clusterIPs: z.array(clusterIP).optional(),
    externalIPs: z.array(address).default([]),
    ports: z
      .array(z.object({ name: z.string().default(''), protocol, port, nodePort: port.optional() }))
      .default([]),
    sessionAffinity: z.enum(['None', 'ClientIP']).default('None'),
    sessionAffinityConfig: z
      .object({ clientIP: z.object({ timeoutSeconds: z.int().positive().optional() }).optional() })
      .optional(),
    internalTrafficPolicy: trafficPolicy,
    externalTrafficPolicy: trafficPolicy,
  })
  .transform(({ clusterIP = '', clusterIPs = [clusterIP], ...rest }) => ({
    ...rest,
    /** Empty for a headless Service. */
    clusterIPs: clusterIPs.filter((ip) => ip !== 'None' && ip !== ''),
  }));

const ingress = z.object({ ip: address.optional(), ipMode: z.enum(['VIP', 'Proxy']).optional() });

const schema = z.object({
  metadata,
  spec,
  status: z
    .object({ loadBalancer: z.object({ ingress: z.array(ingress).default([]) }).prefault({}) })
    .prefault({}),
});
export type Service = z.output<typeof schema>;

export const Service = defineKind({
  apiVersion: 'v1',
  name: 'Service',
  plural: 'services',
  namespaced: true,
  schema,
  index: ({ metadata }) => ({ namespace: [metadata.namespace!] }),
});
