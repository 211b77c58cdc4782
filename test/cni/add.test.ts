import { once } from 'node:events';
import { copyFileSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { agentSocketPath } from '../../cni/protocol.js';
import {
  CNI_BINARY,
  FAMILIES,
  type Node,
  type Pod,
  REFERENCE_PLUGINS,
  resource,
} from '../../lab/index.js';
import { labForFile, labForTest } from '../../lab/testing/fixtures.js';

const lab = labForFile();
let node: Node;
let peer: Pod;

beforeAll(async () => {
  lab.manifests.write(
    'instances',
    resource('RoutingInstance', 'blue', {
      namespaces: ['shop', 'disputed'],
      subnets: ['192.168.0.0/24', 'fd00:aa::/64'],
    }),
    resource('RoutingInstance', 'red', { namespaces: ['disputed'] }),
    resource('RoutingInstance', 'green', { namespaces: ['choosy'], subnets: ['192.168.0.0/24'] }),
  );
  node = await lab.addNode('n1');
  peer = await node.addPod('default/peer');
});

test('the very first datagram each way arrives, on both families', async () => {
  for (let n = 0; n < 10; n++) {
    const pod = node.createSandbox(`default/eager-${n}`);
    const ends = await Promise.all(FAMILIES.map((f) => Promise.all([pod.udp(f), peer.udp(f)])));
    const signal = AbortSignal.timeout(30_000);
    const arrivals = ends.flat().map((socket) => once(socket, 'message', { signal }));
    await pod.add();
    for (const [index, [ours, theirs]] of ends.entries()) {
      ours.send('first', theirs.address().port, peer.address(FAMILIES[index]));
      theirs.send('first', ours.address().port, pod.address(FAMILIES[index]));
    }
    const messages = await Promise.all(arrivals);
    expect(messages.map(([message]) => String(message))).toEqual(Array(4).fill('first'));
  }
});

test("cluster addresses come before a tenant's", async () => {
  const { result } = await node.addPod('shop/web');
  expect(result!.ips.map((ip) => ip.address)).toEqual([
    expect.stringMatching(/^10\.244\.0\./),
    expect.stringMatching(/^fd00:10:244:/),
    expect.stringMatching(/^192\.168\.0\./),
    expect.stringMatching(/^fd00:aa:/),
  ]);
});

test('the runtime can ask for a tenant address', async () => {
  const config = { args: { cni: { ips: ['192.168.0.77/24'] } } };
  expect((await node.addPod('choosy/fixed', { config })).tenantAddress()).toBe('192.168.0.77');
  const { error } = await node.createSandbox('choosy/rival', { config }).cni('ADD');
  expect(error?.msg).toContain('192.168.0.77');
});

test("containerd's spelling of the capabilities is accepted", async () => {
  const runtimeConfig = {
    portMappings: [{ HostPort: 8080, ContainerPort: 80, Protocol: 'tcp', HostIP: '' }],
    bandwidth: { IngressRate: 1e9, IngressBurst: 4294967295, EgressRate: 0, EgressBurst: 0 },
    dns: { Servers: ['10.96.0.10'] },
  };
  const config = { runtimeConfig, capabilities: { portMappings: true, bandwidth: true } };
  const pod = await node.addPod('default/published', { config });
  expect(await peer.reaches(pod.address())).toBe(true);
});

test('parallel ADDs get distinct addresses, even for pods of one name', async () => {
  const pods = await Promise.all(Array.from({ length: 20 }, () => node.addPod('default/twin')));
  for (const family of FAMILIES) {
    expect(new Set(pods.map((pod) => pod.address(family))).size).toBe(20);
  }
  await pods[0].delete();
  for (const pod of pods.slice(1)) expect(await peer.reaches(pod.address())).toBe(true);
});

test('any interface name works, and one container can have several', async () => {
  const pod = await node.addPod('default/multi', { env: { CNI_IFNAME: 'fifteen.letters' } });
  const second = { env: { CNI_IFNAME: 'net1' } };
  expect((await pod.cni('ADD', second)).result?.interfaces).toMatchObject([{ name: 'net1' }]);
  expect(await pod.reaches(peer.address())).toBe(true);

  expect(await pod.cni('DEL', second)).toEqual({});
  expect(pod.netlink.links.find('net1')).toBeUndefined();
  expect(await pod.cni('CHECK')).toEqual({});
});

test('a repeated ADD fails and leaves the pod working', async () => {
  const pod = await node.addPod('default/again');
  expect((await pod.cni('ADD')).error).toMatchObject({
    code: 102,
    msg: expect.stringContaining('eth0'),
  });
  const elsewhere = { env: { CNI_NETNS: lab.addHost('elsewhere').path } };
  expect((await pod.cni('ADD', elsewhere)).error?.msg).toContain('already attached');
  expect(await pod.cni('CHECK')).toEqual({});
  expect(await pod.reaches(peer.address())).toBe(true);
});

test("the DEL after a name clash spares the other plugin's interface", async () => {
  const pod = node.createSandbox('default/clash');
  pod.netlink.links.addBridge({ name: 'eth0' });
  expect((await pod.cni('ADD')).error?.code).toBe(102);
  expect(await pod.cni('DEL')).toEqual({});
  expect(pod.netlink.links.get('eth0').kind).toBe('bridge');
});

test("CNI_NETNS must be a network namespace, and not the node's", async () => {
  const pod = node.createSandbox('default/misplaced');
  for (const CNI_NETNS of [node.path, lab.manifests.file('instances'), join(lab.directory, 'no')]) {
    const { error } = await pod.cni('ADD', { env: { CNI_NETNS, CNI_IFNAME: 'net1' } });
    expect(error).toMatchObject({ code: 8, msg: expect.stringContaining(CNI_NETNS) });
  }
});

test('a namespace that two instances claim is refused, naming both', async () => {
  const before = node.stackLinks().length;
  const { error } = await node.createSandbox('disputed/web').cni('ADD');
  expect(error).toMatchObject({ code: 100, msg: expect.stringMatching(/blue.*red/) });
  expect(node.stackLinks()).toHaveLength(before);
});

test('a runtime other than Kubernetes needs no CNI_ARGS', async () => {
  const pod = await node.addPod('default/anonymous', { env: { CNI_ARGS: '' } });
  expect(await pod.reaches(peer.address())).toBe(true);
});

test('in a chain, it extends the earlier result and the next plugin accepts its own', async () => {
  const pod = node.createSandbox('default/chained', { config: { cniVersion: '1.0.0' } });
  const reference = (name: string, config: object) =>
    pod.cni('ADD', { plugin: join(REFERENCE_PLUGINS, name), config: { type: name, ...config } });

  const { result: earlier } = await reference('loopback', {});
  const { result } = await pod.cni('ADD', { config: { prevResult: earlier } });
  expect(result!.interfaces.map((each) => each.name)).toEqual(['lo', 'eth0']);
  expect(result!.ips.map((ip) => ip.interface)).toEqual([0, 0, 1, 1]);

  const dataDir = join(lab.directory, 'tuning');
  const later = await reference('tuning', { prevResult: result, mtu: 1300, dataDir });
  expect(later.result?.ips).toEqual(result!.ips);
  expect(await pod.cni('CHECK', { config: { prevResult: later.result } })).toEqual({});
});

test('the binary needs nothing beside it, and leaves nothing there', async () => {
  const folder = join(lab.directory, 'bin');
  mkdirSync(folder);
  const plugin = join(folder, 'podrouter');
  copyFileSync(CNI_BINARY, plugin);
  const pod = await node.addPod('default/bare', { plugin });
  expect(await pod.reaches(peer.address())).toBe(true);
  expect(readdirSync(folder)).toEqual(['podrouter']);
});

test("the agent's socket is its owner's alone", () => {
  expect(statSync(agentSocketPath(node.stateDir)).mode & 0o077).toBe(0);
});

test.for(FAMILIES)('a cluster of %s alone gives pods only that', async (family) => {
  const single = await labForTest().addNode('n1', { families: [family] });
  const [a, b] = [await single.addPod('default/a'), await single.addPod('default/b')];
  expect(a.result!.ips).toHaveLength(1);
  expect(await a.reaches(b.address(family))).toBe(true);
  expect(await a.cni('CHECK')).toEqual({});
});
