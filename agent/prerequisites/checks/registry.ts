import type { Check } from '../check.js';
import { addressCheck } from './addresses.js';
import { firewallForwardCheck, firewallPodsCheck, firewallTunnelCheck } from './firewall.js';
import { conntrackCheck, forwardingCheck, reversePathCheck } from './kernel-settings.js';
import { cniCheck, kernelCheck, kubeProxyCheck, tunnelPortCheck } from './node-software.js';
import { routeCheck } from './routes.js';

/** The one list behind the log, the Events, the metric and `doctor`. */
export const CHECKS: readonly Check[] = [
  kernelCheck,
  cniCheck,
  forwardingCheck,
  firewallForwardCheck,
  firewallTunnelCheck,
  firewallPodsCheck,
  reversePathCheck,
  conntrackCheck,
  addressCheck,
  routeCheck,
  tunnelPortCheck,
  kubeProxyCheck,
];
