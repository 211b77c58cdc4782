import type { Peer } from '../model.js';

/** The product as it ships: the real agent with its default flags, and the real CNI binary. */
export const podrouter: Peer = {
  name: 'podrouter',
  async setUp(lab) {
    const node = await lab.addNode('n1');
    return {
      client: await node.addPod('bench/client'),
      server: await node.addPod('bench/server'),
      daemonPid: node.agent.process.pid,
    };
  },
};
