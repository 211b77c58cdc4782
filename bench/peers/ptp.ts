import { join } from 'node:path';
import { REFERENCE_PLUGINS } from '../../lab/index.js';
import type { Peer } from '../model.js';

/** The reference ptp plugin: a veth for each pod, and the kernel's routing between them. */
export const ptp: Peer = {
  name: 'kernel (ptp)',
  async setUp(lab) {
    const node = lab.createNode('n1');
    const ipam = {
      type: 'host-local',
      dataDir: node.stateDir,
      subnet: '10.244.0.0/24',
      routes: [{ dst: '0.0.0.0/0' }],
    };
    const call = {
      plugin: join(REFERENCE_PLUGINS, 'ptp'),
      config: { cniVersion: '0.4.0', name: 'ptp', type: 'ptp', ipam },
    };
    return {
      client: await node.addPod('bench/client', call),
      server: await node.addPod('bench/server', call),
    };
  },
};
