import { API_SERVICE_ADDRESS } from '../cluster/addresses.js';
import { onNode } from './cluster.js';

const RULE = `-p tcp -m conntrack --ctorigdst ${API_SERVICE_ADDRESS} -j REJECT --reject-with tcp-reset`;

/**
 * Resets every connection between these nodes and the API server's Service, which the agents use,
 * for as long as `action` runs. The kubelets and kubectl go direct, so a test can still use them.
 */
export async function withoutApi(nodes: string[], action: () => Promise<void>): Promise<void> {
  const change = (verb: '--insert' | '--delete'): Promise<unknown> => {
    const script = `for chain in INPUT OUTPUT; do iptables --wait ${verb} $chain ${RULE}; done`;
    return Promise.all(nodes.map((node) => onNode(node, script)));
  };
  await change('--insert');
  try {
    await action();
  } finally {
    await change('--delete');
  }
}
