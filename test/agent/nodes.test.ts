import { beforeAll, describe, expect, test } from 'vitest';
import { FAMILIES, type Node, type Pod, resource, transfer, waitFor } from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';
import { expectReaches, SUBNETS } from './testing/helpers.js';

const lab = labForFile();
let nodes: Node[];
let pods: Record<string, Pod>;

beforeAll(async () => {
  lab.manifests.write(
    'instances',
    resource('RoutingInstance', 'blue', { namespaces: ['shop'], subnets: SUBNETS }),
    resource('RoutingInstance', 'red', { namespaces: ['bank'], subnets: SUBNETS }),
  );
  nodes = await Promise.all(['n1', 'n2', 'n3'].map((name) => lab.addNode(name)));
  const at = (host: number) => ({
    annotations: { 'podrouter.io/address': `192.168.0.${host},fd00:aa::${host}` },
  });
  pods = {
    blue1: await nodes[0].addPod('shop/one', at(1)),
    blue2: await nodes[1].addPod('shop/two', at(2)),
    red1: await nodes[0].addPod('bank/one', at(1)),
    red2: await nodes[1].addPod('bank/two', at(2)),
    red3: await nodes[1].addPod('bank/three', at(3)),
    plain1: await nodes[0].addPod('default/one'),
    plain3: await nodes[2].addPod('default/three'),
  };
});

describe.each(FAMILIES)('%s', (family) => {
  test('pods of one instance reach each other across nodes, by both addresses', async () => {
    await expectReaches(pods.blue1, pods.blue2.address(family));
    await expectReaches(pods.blue1, pods.blue2.tenantAddress(family));
    await expectReaches(pods.plain3, pods.plain1.address(family));
  });

  test('an address that two instances share leads to the pod of its own', async () => {
    const answer = (name: string) => pods[name].listen((socket) => socket.end(name), port);
    const port = family === 'ipv4' ? 4004 : 4006;
    await Promise.all([answer('blue2'), answer('red2')]);
    for (const colour of ['blue', 'red']) {
      await expectReaches(pods[`${colour}1`], pods.blue2.tenantAddress(family));
      const socket = await pods[`${colour}1`].connect(pods.blue2.tenantAddress(family), port);
      expect((await socket.toArray()).join('')).toBe(`${colour}2`);
    }
  });

  test('no pod reaches another instance across nodes', async () => {
    await expectReaches(pods.red1, pods.red3.tenantAddress(family));
    expect(await pods.blue1.cannotReach(pods.red3.tenantAddress(family))).toBe(true);
    expect(await pods.blue1.cannotReach(pods.red3.address(family))).toBe(true);
    expect(await pods.plain3.cannotReach(pods.blue1.address(family))).toBe(true);
  });

  test('every node reaches every pod, also where its instance is not in use', async () => {
    for (const node of nodes) {
      node.namespace.writeSysctl('ipv4/conf/all/rp_filter', 1);
      for (const pod of Object.values(pods)) await expectReaches(node, pod.address(family));
    }
  });

  test('offloaded TCP crosses the tunnel intact', async () => {
    const address = pods.blue2.tenantAddress(family);
    await expectReaches(pods.blue1, address);
    const { sent, received, source } = await transfer(pods.blue1, pods.blue2, address, 20 << 20);
    expect(received).toEqual(sent);
    expect(source).toBe(pods.blue1.tenantAddress(family));
  });
});

test('a node has tunnels only for the instances in use there', async () => {
  const tunnels = () => nodes[2].stackLinks().filter(({ kind }) => kind === 'vxlan').length;
  expect(tunnels()).toBe(2);
  const visitor = await nodes[2].addPod('shop/visitor');
  expect(tunnels()).toBe(3);
  await expectReaches(visitor, pods.blue1.tenantAddress());
  await visitor.delete();
  await waitFor('the tunnel to go', () => tunnels() === 2);
});

test("pods get the underlay's MTU less the tunnel's headers, and a full packet fits", async () => {
  expect(pods.blue1.netlink.links.get('eth0').mtu).toBe(1450);
  await pods.blue1.run(`ping -c 1 -W 10 -M do -s ${1450 - 28} ${pods.blue2.address()}`);
});
