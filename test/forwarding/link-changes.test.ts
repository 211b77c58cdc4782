// What a pod may do to its own link. Each change is made under the ptp plugin too.

import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { POD_GATEWAY } from '../../cni/protocol.js';
import {
  FAMILIES,
  type Family,
  type Host,
  type Node,
  type Pod,
  REFERENCE_PLUGINS,
  transfer,
} from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';
import { expectReaches } from '../agent/testing/helpers.js';

const NEW_MAC = '02:11:22:33:44:55';
const PTP_GATEWAY = { ipv4: '10.7.0.1', ipv6: 'fd00:7::1' };

const lab = labForFile();
let node: Node, ptpNode: Node;
let serial = 0;

beforeAll(async () => {
  node = await lab.addNode('n1');
  ptpNode = lab.createNode('ptp');
});

const addPod = () => node.addPod(`default/p${serial++}`);

function addPtpPod() {
  const ranges = [[{ subnet: '10.7.0.0/24' }], [{ subnet: 'fd00:7::/64' }]];
  const routes = [{ dst: '0.0.0.0/0' }, { dst: '::/0' }];
  const ipam = { type: 'host-local', dataDir: join(lab.directory, 'ipam'), ranges, routes };
  return ptpNode.addPod(`default/p${serial++}`, {
    plugin: join(REFERENCE_PLUGINS, 'ptp'),
    config: { cniVersion: '1.0.0', type: 'ptp', mtu: 1450, ipam },
    env: { CNI_PATH: REFERENCE_PLUGINS },
  });
}

/** As a DHCP client, or a script after a flap, would set it up. */
function configure(host: Host, pod: Pod, gateways: Record<Family, string>) {
  const linkIndex = host.configure('eth0', `${pod.address()}/32`, `${pod.address('ipv6')}/128`);
  for (const family of FAMILIES) {
    const destination = family === 'ipv4' ? '0.0.0.0/0' : '::/0';
    host.netlink.routes.ensure({ destination, linkIndex, gateway: gateways[family], onLink: true });
  }
}

/** As KubeVirt's bridge binding does. The guest has a MAC of its own, and has said nothing yet. */
async function bridgeToGuest(pod: Pod, gateways: Record<Family, string>) {
  const guest = lab.addHost('guest');
  await pod.run('ip address flush dev eth0');
  const { links } = pod.netlink;
  links.addBridge({ name: 'k6t' });
  links.addVeth(
    { name: 'tap0', mtu: 1450 },
    { name: 'eth0', mtu: 1450, namespace: guest.namespace },
  );
  const masterIndex = pod.configure('k6t');
  for (const port of ['eth0', 'tap0']) links.set(port, { up: true, masterIndex });
  configure(guest, pod, gateways);
  return guest;
}

/** One that passes the pod's addresses on gives their new holder. */
const CHANGES: Record<string, (pod: Pod, gateways: Record<Family, string>) => Promise<unknown>> = {
  'changes its MAC': (pod) => pod.run(`ip link set eth0 address ${NEW_MAC}`),
  'flushes its neighbours': (pod) => pod.run('ip neighbour flush dev eth0 nud all'),
  'lowers its MTU': (pod) => pod.run('ip link set eth0 mtu 1300'),
  'raises its MTU': (pod) => pod.run('ip link set eth0 mtu 9000'),
  async 'changes its MAC while its link is down'(pod, gateways) {
    await pod.run('ip link set eth0 down');
    await pod.run('ip address flush dev eth0');
    await pod.run(`ip link set eth0 address ${NEW_MAC}`);
    configure(pod, pod, gateways);
  },
  'bridges to a guest': bridgeToGuest,
};

describe.for([
  ['podrouter', addPod, POD_GATEWAY],
  ['ptp', addPtpPod, PTP_GATEWAY],
] as const)('under %s', ([, add, gateways]) => {
  let other: Pod;
  beforeAll(async () => void (other = await add()));

  test.for(Object.keys(CHANGES))('a pod that %s is reached, and carries TCP', async (change) => {
    const pod = await add();
    const result = await CHANGES[change](pod, gateways);
    const holder = typeof result === 'object' ? (result as Host) : pod;
    for (const family of FAMILIES) {
      await expectReaches(other, pod.address(family));
      const { sent, received, source } = await transfer(holder, other, other.address(family), 1e6);
      expect([received, source]).toEqual([sent, pod.address(family)]);
    }
  });
});

test('the first packet after a change of MAC arrives', async () => {
  const [pod, other] = [await addPod(), await addPod()];
  const mac = '02:66:77:88:99:aa';
  await pod.run(`ip link set eth0 address ${mac}`);
  // Nothing is sent to the pod meanwhile, so its own announcements must have done it.
  const hops = async () => (await node.agent.cli('show next-hops')).split(`${mac} on`).length - 1;
  await expect.poll(hops).toBeGreaterThanOrEqual(FAMILIES.length);
  for (const family of FAMILIES) expect(await other.reaches(pod.address(family))).toBe(true);
});

test('a guest that speaks first is answered, under a policy and after a restart too', async () => {
  const other = await addPod();
  lab.manifests.write('policy', {
    apiVersion: 'networking.k8s.io/v1',
    kind: 'NetworkPolicy',
    metadata: { namespace: 'vms', name: 'only-default' },
    spec: {
      podSelector: {},
      policyTypes: ['Ingress', 'Egress'],
      ingress: [{ from: [{ namespaceSelector: {} }] }],
      egress: [{ to: [{ namespaceSelector: {} }] }],
    },
  });
  const [pod, peer] = await Promise.all(
    ['vm', 'peer'].map((name) => node.addPod(`vms/${name}`, { labels: { name } })),
  );
  const guest = await bridgeToGuest(pod, POD_GATEWAY);
  for (const family of FAMILIES) await expectReaches(guest, peer.address(family));

  // It no longer answers ARP or ND, so only the saved MAC can bring it packets.
  const { index } = guest.netlink.links.get('eth0');
  await guest.run('ip link set eth0 arp off');
  for (const address of Object.values(POD_GATEWAY)) {
    guest.netlink.neighbours.ensure({ linkIndex: index, address, mac: '02:70:72:00:00:01' });
  }
  await node.agent.stop('SIGKILL');
  await node.agent.start();
  for (const family of FAMILIES) expect(await peer.reaches(pod.address(family))).toBe(true);

  // Another pod's address gets it nothing, in either direction.
  const forged = await node.agent.drops('forged-source');
  await guest.run(`ip address add ${other.address()}/32 dev eth0`);
  await guest.attempt(`ping -c 1 -W 0.1 -I ${other.address()} ${peer.address()}`);
  await expect.poll(() => node.agent.drops('forged-source')).toBeGreaterThan(forged);
  expect(await node.reaches(other.address())).toBe(true);
});
