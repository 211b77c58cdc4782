import type { Host } from '../../../lab/index.js';
import { OpenVswitch } from '../../../lab/open-vswitch.js';
import type { Peer } from '../comparison.js';

/**
 * Open vSwitch's userspace datapath on veths, at its best: TSO on, and plain learning-switch
 * forwarding, which is less work than the routing that the other peers do.
 */
export const openVswitch: Peer = {
  name: 'Open vSwitch (userspace)',
  packages: ['openvswitch-common'],
  async setUp(lab) {
    const ovs = await OpenVswitch.start(lab, 'userspace-tso-enable=true');
    const { host: node, daemon } = ovs;
    await ovs.addBridge('br0');
    await daemon.waitForOutput(/Userspace TCP Segmentation Offloading support enabled/);

    const addPod = async (name: string, address: string): Promise<Host> => {
      const pod = lab.addHost(name);
      node.netlink.links.addVeth({ name }, { name: 'eth0', namespace: pod.namespace });
      node.configure(name);
      pod.configure('eth0', `${address}/24`);
      await ovs.configure(`add-port br0 ${name}`);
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
