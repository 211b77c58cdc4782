// What podrouter cannot mend: each fault is made on a running node, reported, and taken away again.

import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { callAgent } from '../../agent/control/client.js';
import type { Examination } from '../../agent/doctor/finding.js';
import { CHECKS } from '../../agent/prerequisites/checks/registry.js';
import { cable } from '../../lab/cable.js';
import { type Node, type Pod, waitFor } from '../../lab/index.js';
import { labForFile, labForTest } from '../../lab/testing/fixtures.js';
import { expectReaches } from '../agent/testing/helpers.js';
import { commandsIn, nodeIn, privateEnv, unmet } from './testing/nodes.js';

const lab = labForFile();
const cniConfDir = join(lab.directory, 'net.d');
let node: Node, far: Node, pod: Pod, farPod: Pod;

const run = (command: string, input?: string) => node.run(command, { env: privateEnv(lab), input });

async function problems() {
  const request = { method: 'doctor', params: {} };
  const { findings } = (await callAgent(node.stateDir, request, 60_000)) as Examination;
  const unwell = findings.filter(({ status }) => status !== 'ok');
  return Object.fromEntries(unwell.map(({ check, detail }) => [check, detail]));
}

const expectProblems = (wanted: Record<string, RegExp>) =>
  expect
    .poll(problems)
    .toEqual(
      Object.fromEntries(Object.entries(wanted).map(([k, v]) => [k, expect.stringMatching(v)])),
    );

function undoWith(undo: () => unknown) {
  onTestFinished(async () => {
    await undo();
    await expectProblems({});
  });
}

function apiServerAt(address: string) {
  lab.manifests.write('api', {
    apiVersion: 'discovery.k8s.io/v1',
    kind: 'EndpointSlice',
    metadata: {
      namespace: 'default',
      name: 'kubernetes',
      labels: { 'kubernetes.io/service-name': 'kubernetes' },
    },
    addressType: 'IPv4',
    endpoints: [{ addresses: [address] }],
    ports: [{ port: 6443 }],
  });
}

beforeAll(async () => {
  mkdirSync(cniConfDir);
  writeFileSync(
    join(cniConfDir, '05-podrouter.conflist'),
    JSON.stringify({ cniVersion: '1.0.0', name: 'podrouter', plugins: [{ type: 'podrouter' }] }),
  );
  ({ node } = nodeIn(lab, { flags: { 'cni-conf-dir': cniConfDir } }));
  apiServerAt(node.address());
  [far] = await Promise.all([lab.addNode('n2'), node.agent.start()]);
  [pod, farPod] = await Promise.all([node.addPod('default/a'), far.addPod('default/b')]);
  await waitFor('the overlay', async () => !(await farPod.cannotReach(pod.address())));
});

test('a healthy node passes every check, and has logged no warning', async () => {
  expect(await problems()).toEqual({});
  const metrics = await node.agent.metrics();
  expect(metrics.select('podrouter_prerequisite_unmet', {})).toHaveLength(CHECKS.length);
  expect(metrics.sum('podrouter_prerequisite_unmet')).toBe(0);
  expect(node.agent.log).not.toContain('prerequisite');
});

test('a fault reaches the log and the metric unasked, and so does its end', async () => {
  const metric = async () =>
    (await node.agent.metrics()).sum('podrouter_prerequisite_unmet', { check: 'routes' });
  await run('ip route add blackhole 10.244.1.0/26');
  await expect.poll(metric).toBe(1);
  expect(node.agent.log).toMatch(/"warn".*routes is not met: another route discards .*10.244.1.2/);
  await run('ip route del blackhole 10.244.1.0/26');
  await expect.poll(metric).toBe(0);
  expect(node.agent.log).toContain('routes is met');
});

test("another CNI's route, in a table that a rule prefers", async () => {
  undoWith(() => run('ip -6 rule del lookup 52'));
  await run('ip -6 route add fd00:10:244::/64 dev eth0 table 52');
  await run('ip -6 rule add lookup 52');
  await expectProblems({ routes: /gives eth0/ });
});

const OPEN = 'ct state established,related accept; meta l4proto { icmp, icmpv6 } accept;';
const input = (rules: string, policy = 'drop') =>
  `chain in { type filter hook input priority 0; policy ${policy}; iif lo accept; iifname "podrouter*" accept; ${OPEN} ${rules} }`;

/** Whether VXLAN from the other node gets in is also tried with real packets. */
test.for<[string, string, boolean]>([
  ['a drop policy', input(''), true],
  ['a final reject', input('tcp dport 22 accept; reject;', 'accept'), true],
  ['other ports in a set', input('udp dport { 53, 4000-4788, 4790-5000 } accept;'), true],
  ['another subnet', input('ip saddr 198.51.100.0/24 udp dport 4789 accept;'), true],
  ['a verdict map that drops', input('udp dport vmap { 4789 : drop };', 'accept'), true],
  ['a goto that returns', `chain a { }\n${input('goto a; accept;')}`, true],
  ['a range in a set', input('udp dport { 53, 4000-5000 } accept;'), false],
  ['a range', input('udp dport 4000-5000 accept;'), false],
  ['a negation', input('udp dport != { 1, 2 } accept;'), false],
  ['a concatenation', input('ip saddr . udp dport { 192.0.2.0/24 . 4789 } accept;'), false],
  ['a jump', `chain a { ip saddr 192.0.2.0/24 accept; }\n${input('iifname eth0 jump a;')}`, false],
  ['a test that cannot be read', input('fib daddr type local accept;'), false],
  ['a dormant table', `flags dormant\n${input('')}`, false],
])("an administrator's input chain with %s", async ([, body, isBlocked]) => {
  undoWith(() => run('nft delete table inet admin'));
  await run('nft -f -', `table inet admin {\n${body}\n}\n`);
  await expectProblems(isBlocked ? { 'firewall-tunnels': /chain in of .* inet admin/ } : {});
  const isAnswered = isBlocked
    ? !(await farPod.cannotReach(pod.address()))
    : await farPod.reaches(pod.address());
  expect(isAnswered).toBe(!isBlocked);
});

test.for(['nft', 'legacy'])('INPUT and OUTPUT of iptables-%s', async (backEnd) => {
  const iptables = `iptables-${backEnd}`;
  const restore = (policy: string, ...rules: string[]) =>
    run(
      `${iptables}-restore`,
      `*filter\n:INPUT ${policy} [0:0]\n:OUTPUT ${policy} [0:0]\n${rules.join('\n')}\nCOMMIT\n`,
    );
  undoWith(() => restore('ACCEPT'));
  await restore(
    'DROP',
    '-A INPUT -m state --state ESTABLISHED -j ACCEPT',
    '-A INPUT -p udp -m multiport --dports 53,4000:4788 -j ACCEPT',
    '-A INPUT ! -s 192.0.2.0/24 -p udp -j ACCEPT',
    '-A INPUT -p tcp --dport 10250 -j ACCEPT',
  );
  await expectProblems({
    'firewall-tunnels': /^INPUT .* VXLAN from .*; OUTPUT .* VXLAN to /,
    'firewall-pods': /^INPUT [^;]* API server[^;]*; OUTPUT .* probes/,
  });
  for (const command of commandsIn(Object.values(await problems()).join())) await run(command);
  await expectProblems({});
  await expectReaches(farPod, pod.address());
  expect(await node.reaches(pod.address())).toBe(true);
});

test("another table's forward chain is not ours to change, and the advice opens it", async () => {
  undoWith(() => run('nft delete table inet filter'));
  const chain = 'chain forward { type filter hook forward priority 0; policy drop; }';
  await run('nft -f -', `table inet filter {\n${chain}\n}\n`);
  await expectProblems({ 'firewall-forward': /chain forward of nftables table inet filter/ });
  expect(await pod.cannotReach(lab.outside.address())).toBe(true);
  for (const rule of commandsIn((await problems())['firewall-forward'])) {
    await run(`nft insert rule inet filter forward ${rule}`);
  }
  await expectProblems({});
  expect(await pod.reaches(lab.outside.address())).toBe(true);
});

test('strict rp_filter, only where the route back takes another link', async () => {
  undoWith(() => run('ip link del eth1'));
  node.namespace.writeSysctl('ipv4/conf/all/rp_filter', 1);
  await expectProblems({});
  cable(node, 'eth1', far, 'eth1', '198.51.100.2/24');
  node.configure('eth1', '198.51.100.1/24');
  await run(`ip route add ${far.address()} via 198.51.100.2`);
  expect(await farPod.cannotReach(pod.address())).toBe(true);
  await expectProblems({ 'reverse-path': /node n2 sends to eth0.* by eth1/ });
  await run(commandsIn((await problems())['reverse-path'])[0]);
  await expectProblems({});
  await expectReaches(farPod, pod.address());
});

test.for([
  ['10.96.7.7', /Service range 10.96.0.0\/16/],
  ['10.244.1.77', /podCIDR of node n2/],
  ['10.244.200.1', /cluster range 10.244.0.0\/16, and the node routes it to podrouter0/],
] as const)('an API server at %s', async ([address, message]) => {
  undoWith(() => apiServerAt(node.address()));
  apiServerAt(address);
  await expectProblems({ addresses: message });
});

test("a Node's address in the cluster range is a fault only inside a podCIDR", async () => {
  const own = labForTest();
  const { node: enclosed } = nodeIn(own);
  const moveTo = (address: string) => {
    enclosed.configure('eth0', `${address}/32`);
    own.manifests.write('node-n1', {
      apiVersion: 'v1',
      kind: 'Node',
      metadata: { name: 'n1' },
      spec: { podCIDRs: ['10.244.0.0/24'] },
      status: { addresses: [{ type: 'InternalIP', address }] },
    });
  };
  moveTo('10.244.200.1');
  await enclosed.agent.start();
  const client = await enclosed.addPod('default/a');
  await expectReaches(client, '10.244.200.1');
  expect(await unmet(enclosed)).toEqual({});
  moveTo('10.244.0.200');
  await expect.poll(async () => (await unmet(enclosed)).addresses).toMatch(/podCIDR of node n1/);
});

test('a CNI configuration that sorts first, unless it calls ours', async () => {
  const path = join(cniConfDir, '00-first.conf');
  undoWith(() => rmSync(path));
  writeFileSync(path, '{"type": "calico"}');
  await expectProblems({ cni: /00-first.conf sorts first/ });
  writeFileSync(path, '{"type": "multus-shim", "clusterNetwork": "podrouter"}');
  await expectProblems({});
});

test('kube-proxy in IPVS mode', async () => {
  undoWith(() => run('ip link del kube-ipvs0'));
  node.netlink.links.addBridge({ name: 'kube-ipvs0' });
  await expectProblems({});
  await run('ip address add 10.96.0.1/32 dev kube-ipvs0');
  await expectProblems({ 'kube-proxy': /IPVS mode/ });
});

test('UDP 4789 in the hands of another program', async () => {
  const { node: own } = nodeIn(labForTest());
  const socket = await own.udp('ipv4', 4789);
  await own.agent.start();
  expect((await unmet(own))['tunnel-port']).toMatch(/something else holds UDP 4789/);
  socket.close();
  await expect.poll(() => unmet(own)).toEqual({});
});
