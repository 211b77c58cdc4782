import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../../../lab/index.js';
import type { Peer } from '../comparison.js';

/**
 * Open vSwitch's userspace datapath on veths, at its best: TSO on, and plain learning-switch
 * forwarding, which is less work than the routing that the other peers do.
 */
export const openVswitch: Peer = {
  name: 'Open vSwitch (userspace)',
  packages: ['openvswitch-switch'],
  async setUp(lab) {
    const node = lab.addHost('switch');
    const folder = join(lab.directory, 'ovs');
    mkdirSync(folder);
    const options = { env: { OVS_RUNDIR: folder, OVS_DBDIR: folder, OVS_LOGDIR: folder } };
    const vsctl = (words: string): Promise<string> =>
      node.run(`ovs-vsctl --retry --timeout=60 ${words}`, options);

    await node.run('ovsdb-tool create', options);
    node.spawn('ovsdb-server --remote=punix:db.sock -vsyslog:off', options);
    await vsctl('--no-wait init -- set Open_vSwitch . other_config:userspace-tso-enable=true');
    const daemon = node.spawn('ovs-vswitchd --disable-system -vsyslog:off', options);
    await vsctl('add-br br0 -- set bridge br0 datapath_type=netdev');
    await daemon.waitForOutput(/Userspace TCP Segmentation Offloading support enabled/);

    const addPod = async (name: string, address: string): Promise<Host> => {
      const pod = lab.addHost(name);
      node.netlink.links.addVeth({ name }, { name: 'eth0', namespace: pod.namespace });
      node.configure(name);
      pod.configure('eth0', `${address}/24`);
      await vsctl(`add-port br0 ${name}`);
      return pod;
    };
    const address = '10.244.0.3';
    const [client, server] = [
      await addPod('client', '10.244.0.2'),
      await addPod('server', address),
    ];
    if (!(await client.reaches(address))) throw new Error(`no forwarding:\n${daemon.stderr}`);
    return { client, server, address, daemonPid: daemon.pid };
  },
};
