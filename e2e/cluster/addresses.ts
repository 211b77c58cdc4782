/** The test cluster's address plan. e2e/kind.yaml repeats the pod and service ranges. */
export const CLUSTER_CIDRS = ['10.244.0.0/16', 'fd00:10:244::/56'];
export const SERVICE_CIDRS = ['10.96.0.0/16', 'fd00:10:96::/112'];
export const API_SERVICE_ADDRESS = '10.96.0.1';

/** The addresses of a host on the cluster's LAN, from the documentation ranges. */
export function lanAddresses(host: number): [ipv4: string, ipv6: string] {
  return [`192.0.2.${host}`, `2001:db8::${host}`];
}
