// `podrouter doctor` on two real nodes.

import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { checkKernel } from '../../agent/doctor/machine.js';
import { type Node, PODROUTER } from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';
import { NftTable } from '../../stack/linux/netlink/netfilter/table.js';
import { startTwoNodes } from './testing/two-nodes.js';

const lab = labForFile();
let n1: Node, n2: Node;

beforeAll(async () => {
  ({ n1, n2 } = await startTwoNodes(lab));
});

const folder = join(lab.directory, 'net.d');
async function failures() {
  const { code, stdout } = await n1.agent.attempt(`doctor --cni-conf-dir ${folder} -o json`);
  const unwell = JSON.parse(stdout).filter(({ status }) => status !== 'ok');
  expect(code).toBe(unwell.length > 0 ? 1 : 0);
  return unwell.map(({ check, detail }) => `${check}: ${detail}`).join('\n');
}

test('names a peer that it has no way to ask, and still makes the other checks', async () => {
  const node = await lab.addNode('n3');
  lab.manifests.write('node-n3', {
    apiVersion: 'v1',
    kind: 'Node',
    metadata: { name: 'n3' },
    spec: { podCIDRs: ['10.244.2.0/24'] },
  });
  const report = async () => (await node.agent.attempt('doctor')).stdout;
  await expect.poll(report).toMatch(/^kernel +ok[^]*^peers +failed +n1 /m);
  lab.manifests.remove('node-n3');
});

test('passes a healthy node, and names each fault as it is made', async () => {
  mkdirSync(folder);
  writeFileSync(join(folder, '05-podrouter.conflist'), '{}');
  await expect.poll(failures).toBe('');

  writeFileSync(join(folder, '01-other.conf'), '{}');
  lab.outside.netlink.links.set(n2.switchPort, { mtu: 1400 });
  await expect
    .poll(failures)
    .toMatch(/^cni: .*01-other.conf sorts first.*\npeers: n2 .* only small/);

  n1.netlink.links.set('eth0', { mtu: 1400 });
  lab.outside.netlink.links.set(n2.switchPort, { up: false });
  await expect
    .poll(failures)
    .toMatch(/mtu: pod shop\/\w+ has 1450.*\npeers: n2 .* does not answer/);
});

test('says what a process without capabilities or an agent lacks', async () => {
  const command = `setpriv --bounding-set -net_raw ${PODROUTER} doctor --state-dir ${lab.directory}`;
  const { code, stdout } = await n1.attempt(command);
  expect(stdout).toMatch(
    /capabilities +failed +CAP_NET_RAW is missing[^]*agent +failed +cannot reach/,
  );
  expect(code).toBe(1);
});

test('fails a kernel that opens a netfilter socket, but refuses a table', () => {
  const commit = vi.spyOn(NftTable.prototype, 'commit').mockImplementation(() => {
    throw new Error('EOPNOTSUPP');
  });
  onTestFinished(() => commit.mockRestore());
  expect(checkKernel()).toMatchObject({
    status: 'failed',
    detail: expect.stringContaining('nftables (EOPNOTSUPP)'),
  });
});
