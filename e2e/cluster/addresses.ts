// The lab's address plan, as Kubernetes takes it. e2e/kind.yaml repeats the two ranges.

import * as plan from '../../lab/address-plan.js';

export const CLUSTER_CIDRS = Object.values(plan.CLUSTER_CIDRS);
export const SERVICE_CIDRS = Object.values(plan.SERVICE_CIDRS);
export const API_SERVICE_ADDRESS = '10.96.0.1';
export const DNS_SERVICE_ADDRESS = '10.96.0.10';

/** The control plane's node has few pod addresses, so that a scenario can use them all. */
export const CONTROL_POD_CIDRS = ['10.244.0.0/28', 'fd00:10:244::/64'];

/** Host numbers on the LAN. The worker nodes count up from FIRST_WORKER_HOST. */
export const CONTROL_HOST = 1;
export const FIRST_WORKER_HOST = 11;
export const ROUTER_HOST = 254;

/** The addresses of a host on the cluster's LAN. */
export function lanAddresses(host: number): [ipv4: string, ipv6: string] {
  const { ipv4, ipv6 } = plan.underlayAddresses(host);
  return [ipv4, ipv6];
}
