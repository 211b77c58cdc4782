import { z } from 'zod';
import { address, port, protocol } from '../fields.js';
import { defineKind } from '../kind.js';
import { metadata, onlyKeys } from '../metadata.js';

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
  metadata: metadata.extend({ labels: onlyKeys('k8s-app') }),
  spec,
  status: z
    .object({ loadBalancer: z.object({ ingress: z.array(ingress).default([]) }).prefault({}) })
    .prefault({}),
});
export type Service = z.output<typeof schema>;

/** Its external and load-balancer addresses. A proxying load balancer must not be bypassed. */
export function externalAddressesOf({ spec, status }: Service): string[] {
  const ingresses = spec.type === 'LoadBalancer' ? status.loadBalancer.ingress : [];
  const balanced = ingresses.flatMap(({ ip, ipMode }) => (ip && ipMode !== 'Proxy' ? [ip] : []));
  return spec.clusterIPs.length > 0 ? [...spec.externalIPs, ...balanced] : [];
}

export const Service = defineKind({
  apiVersion: 'v1',
  name: 'Service',
  plural: 'services',
  namespaced: true,
  schema,
  index: (service) => ({
    namespace: [service.metadata.namespace!],
    clusterIP: service.spec.clusterIPs,
    externalAddress: externalAddressesOf(service),
  }),
});
