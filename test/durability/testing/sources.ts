import type { Lab, Node } from '../../../lab/index.js';
import { faultsFor } from './faults.js';

/** Starts an agent whose source never syncs, as in an outage. */
export function withoutSource(lab: Lab, node: Node) {
  const { env, cause } = faultsFor(lab, 'outage');
  cause('outage');
  return node.agent.launch({}, env);
}
