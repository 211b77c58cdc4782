// `make example EXAMPLE=vlan-on-bond`: manifests.yaml on one node, with Open vSwitch as its switch.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Narrator } from '../../lab/demo/narrator.js';
import { Lab, waitFor } from '../../lab/index.js';
import { OpenVswitch } from '../../lab/open-vswitch.js';
import { CHECKOUT } from '../../lab/paths.js';

const OFFICE_SERVER = '172.20.0.5';
const manifests = readFileSync(join(CHECKOUT, 'examples/vlan-on-bond/manifests.yaml'), 'utf8');
const narrator = new Narrator();
narrator.section('A VLAN on a bond');
narrator.say(manifests);

await Lab.run(async (lab) => {
  const node = lab.createNode('n1');
  const office = await OpenVswitch.start(lab);
  await office.addBridge('br0');
  await office.addBond('br0', node, ['eth1', 'eth2']);
  await office.addAccessPort('br0', 'vlan100', 100, '172.16.0.1/24', `${OFFICE_SERVER}/32`);
  await office.host.run('ip route add 192.168.0.0/24 via 172.16.0.2');

  lab.manifests.write('example', manifests);
  await node.agent.start();
  const [web, stranger] = await Promise.all([node.addPod('shop/web'), node.addPod('other/web')]);
  const membersAre = (count: number): Promise<boolean> =>
    waitFor(`${count} in the bond`, async () => (await office.activeMembers()).length === count);
  const isReached = (): Promise<boolean> => waitFor('the office', () => web.reaches(OFFICE_SERVER));

  narrator.section('With both cables');
  narrator.claim('the switch has agreed on both members by LACP', await membersAre(2));
  narrator.claim('a pod of blue reaches the office', await isReached());
  narrator.claim('a pod of another instance does not', await stranger.cannotReach(OFFICE_SERVER));
  const words = 'show interfaces --routing-instance blue';
  narrator.command(`podrouter ${words}`, await node.agent.cli(words));

  narrator.section('With eth1 unplugged');
  office.host.netlink.links.set('eth1', { up: false });
  await membersAre(1);
  narrator.claim('the pod still reaches the office', await isReached());
});
process.exitCode = narrator.conclude() ? 0 : 1;
