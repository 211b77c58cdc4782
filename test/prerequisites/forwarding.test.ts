import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLUSTER_CIDRS, type Node, PODROUTER } from '../../lab/index.js';
import { labForTest } from '../../lab/testing/fixtures.js';
import { commandsIn, expectEgress, expectNoEgress, nodeIn, unmet } from './testing/nodes.js';

function stopForwarding({ namespace }: Node) {
  namespace.writeSysctl('ipv4/ip_forward', 0);
  namespace.writeSysctl('ipv6/conf/all/forwarding', 0);
}

function settings(node: Node) {
  return node.run(['sysctl', '-a', '-r', String.raw`^net\.ipv[46]\.(conf\.|ip_forward$)`]);
}

test('forwarding is turned on and kept on, and uninstall restores every setting', async () => {
  const lab = labForTest();
  const { node, run, uninstall } = nodeIn(lab);
  stopForwarding(node);
  // Switching forwarding overwrites both of these.
  node.namespace.writeSysctl('ipv4/conf/all/accept_redirects', 0);
  node.namespace.writeSysctl('ipv4/conf/lo/forwarding', 1);
  const before = await settings(node);
  await run(
    `${PODROUTER} install --state-dir ${node.stateDir} --cni-bin-dir ${lab.directory}/bin --cni-conf-dir ${lab.directory}/net.d`,
  );
  // As a power cut may leave it.
  writeFileSync(join(node.stateDir, 'node-mends.json'), '');
  await node.agent.start();
  const pod = await node.addPod('default/web');
  await expectEgress(lab, pod);

  stopForwarding(node);
  await expectEgress(lab, pod);
  node.namespace.writeSysctl('ipv4/conf/podrouter0/forwarding', 0);
  await expectEgress(lab, pod);
  expect(node.agent.log).not.toContain('is not met');

  await node.agent.upgrade();
  await uninstall('--mount-namespace /proc/self/ns/mnt');
  expect(await settings(node)).toBe(before);
});

test('a node keeps the default route that a router advertised, and hears the next one', async () => {
  const lab = labForTest();
  const { node } = nodeIn(lab);
  stopForwarding(node);
  await node.run('ip -6 route del default');
  const advertise = (lifetime: number) => {
    const script = `import socket, struct
s = socket.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
s.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 255)
s.sendto(struct.pack('!BBHBBHII', 134, 0, 0, 64, 0, ${lifetime}, 0, 0), ('ff02::1', 0, 0, socket.if_nametoindex('underlay')))`;
    return lab.outside.run(['python3', '-c', script]);
  };
  const route = () => node.run('ip -6 route show default');
  await expect.poll(() => advertise(1800).then(route)).toContain('proto ra');

  await node.agent.start();
  await expect.poll(() => node.namespace.readSysctl('ipv6/conf/all/forwarding')).toBe('1');
  expect(await route()).toContain('proto ra');
  await expect.poll(() => advertise(0).then(route)).toBe('');
});

test('uninstall leaves on what was on, and what Docker has come to need', async () => {
  const lab = labForTest();
  const { node, run, uninstall } = nodeIn(lab);
  node.namespace.writeSysctl('ipv4/ip_forward', 0);
  await node.agent.start();
  expect(await unmet(node)).toEqual({});
  await run('iptables-nft -N DOCKER');
  await run('iptables-nft -A FORWARD -j DOCKER');
  expect(await uninstall()).toContain('Left net.ipv4.ip_forward on, since Docker');
  expect(node.namespace.readSysctl('ipv4/ip_forward')).toBe('1');
  expect(node.namespace.readSysctl('ipv6/conf/all/forwarding')).toBe('1');
});

test("confined as by the chart, it mends through the node's mounts, or says why not", async () => {
  const lab = labForTest();
  const { node, run } = nodeIn(lab);
  const root = join(lab.directory, 'host');
  for (const folder of ['proc/sys/net', 'run']) mkdirSync(join(root, folder), { recursive: true });
  writeFileSync(join(root, 'run/xtables.lock'), '');
  await run(
    `${PODROUTER} install --state-dir ${node.stateDir} --cni-bin-dir ${root}/bin --cni-conf-dir ${root}/net.d`,
  );
  stopForwarding(node);
  await run('iptables-legacy -P FORWARD DROP');
  await run('ip6tables-nft -P FORWARD DROP');
  const startConfined = async (flags: string) => {
    const script = `mount --bind /proc/sys/net ${root}/proc/sys/net
      mount --bind -o ro /proc/sys /proc/sys
      exec setpriv --bounding-set -all,+net_admin,+net_raw,+sys_admin env PATH=/nonexistent \\
        ${process.execPath} ${PODROUTER} agent --node-name n1 --state-dir ${node.stateDir} ${flags} \\
        --manifests ${lab.manifests.path} --cluster-cidr ${Object.values(CLUSTER_CIDRS).join()}`;
    const env = { XTABLES_LOCKFILE: join(root, 'run/xtables.lock') };
    const agent = node.spawn(['unshare', '--mount', 'sh', '-ec', script], { env });
    await agent.waitForOutput(/"started"/);
    return agent;
  };

  const first = await startConfined('');
  expect((await unmet(node)).forwarding).toMatch(/net.ipv4.ip_forward is 0.*could not.*EROFS/);
  expect(JSON.parse(readFileSync(join(node.stateDir, 'node-mends.json'), 'utf8')).sysctls).toEqual(
    {},
  );
  await first.stop();

  await startConfined(`--node-root ${root}`);
  await expectEgress(lab, await node.addPod('default/web'));
  expect(await unmet(node)).toEqual({});
});

test('with mending off, or off on the uplink alone, the advice works', async () => {
  const lab = labForTest();
  const { node, run } = nodeIn(lab, { flags: { 'mend-node': 'false' } });
  stopForwarding(node);
  await node.agent.start();
  const pod = await node.addPod('default/web');
  await expectNoEgress(lab, pod);
  for (const command of commandsIn((await unmet(node)).forwarding)) await run(command);
  await expectEgress(lab, pod);

  node.namespace.writeSysctl('ipv4/conf/eth0/forwarding', 0);
  expect(await pod.cannotReach(lab.outside.address())).toBe(true);
  const advice = commandsIn((await unmet(node)).forwarding);
  expect(advice).toEqual(['sysctl -w net.ipv4.conf.eth0.forwarding=1']);
  await run(advice[0]);
  await expectEgress(lab, pod);
  expect(await unmet(node)).toEqual({});
});
