export interface ServiceOptions {
  /** `target` is the backends' port, if it differs. */
  ports: { protocol?: string; port: number; target?: number; nodePort?: number }[];
  /** An address, or one with the conditions and the node that its EndpointSlice gives it. */
  endpoints: (string | { address: string; nodeName?: string; conditions?: object })[];
  /** Further fields of the Service's spec. */
  spec?: object;
  status?: object;
}

/** A Service and an EndpointSlice for each family of its cluster IPs. `key` is `namespace/name`. */
export function service(key: string, clusterIPs: string[], options: ServiceOptions): object[] {
  const [namespace, name] = key.split('/');
  const ports = options.ports.map(({ protocol = 'TCP', ...rest }) => ({
    ...rest,
    protocol,
    name: `${protocol.toLowerCase()}-${rest.port}`,
  }));
  const endpoints = options.endpoints.map((each) =>
    typeof each === 'string' ? { address: each } : each,
  );
  const slices = clusterIPs.map((clusterIP, position) => ({
    apiVersion: 'discovery.k8s.io/v1',
    kind: 'EndpointSlice',
    metadata: {
      namespace,
      name: position === 0 ? name : `${name}-${position}`,
      labels: { 'kubernetes.io/service-name': name },
    },
    addressType: clusterIP.includes(':') ? 'IPv6' : 'IPv4',
    ports: ports.map((each) => ({
      name: each.name,
      protocol: each.protocol,
      port: each.target ?? each.port,
    })),
    endpoints: endpoints
      .filter(({ address }) => address.includes(':') === clusterIP.includes(':'))
      .map(({ address, ...rest }) => ({ addresses: [address], ...rest })),
  }));
  const spec = {
    clusterIPs,
    ports: ports.map(({ target, ...rest }) => ({ ...rest, targetPort: target })),
    ...options.spec,
  };
  const { status } = options;
  return [
    { apiVersion: 'v1', kind: 'Service', metadata: { namespace, name }, spec, status },
    ...slices,
  ];
}
