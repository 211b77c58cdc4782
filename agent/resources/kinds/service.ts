import { z } from 'zod';
import { address, loosePrefix, port, protocol } from '../fields.js';
import { defineKind } from '../kind.js';
import { metadata, onlyKeys } from '../metadata.js';
import { isLeftAlone, PROXY_LABELS } from './proxy-labels.js';

const clusterIP = z.union([z.enum(['None', '']), address], 'must be an IP address or None');
const trafficPolicy = z.enum(['Cluster', 'Local']).default('Cluster');

const spec = z
  .object({
    type: z.enum(['ClusterIP', 'NodePort', 'LoadBalancer', 'ExternalName']).default('ClusterIP'),
    clusterIP: clusterIP.optional(),
    clusterIPs: z.array(clusterIP).optional(),
    externalIPs: z.array(address).default([]),
    // The API server lets spaces around these through.
    loadBalancerSourceRanges: z.array(z.string().trim().pipe(loosePrefix)).default([]),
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
  metadata: metadata.extend({ labels: onlyKeys('k8s-app', ...PROXY_LABELS) }),
  spec,
  status: z
    .object({ loadBalancer: z.object({ ingress: z.array(ingress).default([]) }).prefault({}) })
    .prefault({}),
});
export type Service = z.output<typeof schema>;

/** Whether kube-proxy would serve it. */
export function isProxied({ metadata, spec }: Service): boolean {
  return spec.type !== 'ExternalName' && !isLeftAlone(metadata.labels);
}

/** A proxying load balancer must not be bypassed, so its addresses are left out. */
export function loadBalancerAddressesOf({ spec, status }: Service): string[] {
  const ingresses = spec.type === 'LoadBalancer' ? status.loadBalancer.ingress : [];
  return ingresses.flatMap(({ ip, ipMode }) => (ip && ipMode !== 'Proxy' ? [ip] : []));
}

/** Its external and load-balancer addresses. */
export function externalAddressesOf(service: Service): string[] {
  const { clusterIPs, externalIPs } = service.spec;
  return clusterIPs.length > 0 ? [...externalIPs, ...loadBalancerAddressesOf(service)] : [];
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
