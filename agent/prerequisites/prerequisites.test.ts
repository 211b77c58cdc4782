import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NftTable } from '../../stack/linux/netlink/netfilter/table.js';
import { scratchDirectory } from '../../stack/testing/scratch.js';
import type { Reporter } from '../cluster/cluster.js';
import { Node } from '../resources/kinds/node.js';
import { ResourceStore } from '../resources/store.js';
import { NodeFiles, sysctlName } from './node-files.js';
import { Prerequisites } from './prerequisites.js';

/** The limit on connections is the whole machine's, so here the node's settings are plain files. */
function setUp(failures: string[] = []) {
  const root = scratchDirectory();
  const folder = join(root, 'proc/sys/net/netfilter');
  mkdirSync(folder, { recursive: true });
  const set = (name: string, value: number) =>
    writeFileSync(join(folder, `nf_conntrack_${name}`), `${value}\n`);
  writeFileSync(join(root, '05-podrouter.conflist'), '{}');
  const [warn, log] = [vi.fn(), { info: vi.fn(), warn: vi.fn() }];
  const prerequisites = new Prerequisites({
    facts: () => ({
      nodeName: 'n1',
      ranges: { clusterRanges: [], serviceRanges: [] },
      site: { blocks: [], mtu: 1450 },
      store: new ResourceStore(),
      podAddresses: [],
      failures,
      files: new NodeFiles(root),
      cniConfDir: root,
    }),
    mends: () => [],
    reporter: () => ({ warn }) as unknown as Reporter,
    log,
  });
  return { prerequisites, set, warn, log };
}

test('a problem is logged once, and offered as an Event for as long as it lasts', async () => {
  const { prerequisites, set, warn, log } = setUp();
  set('max', 1000);
  for (const count of [900, 1000, 995, 10]) {
    set('count', count);
    await prerequisites.examine();
  }
  const message = expect.stringMatching(/^conntrack: .*1000 connections is full.*raise/);
  const event = [Node, 'n1', { reason: 'NodePrerequisiteUnmet', message }];
  expect(warn.mock.calls).toEqual([event, event]);
  expect(log.warn.mock.calls).toEqual([[expect.stringContaining('conntrack is not met')]]);
  expect(log.info).toHaveBeenLastCalledWith('node prerequisite conntrack is met');
});

test("a kernel's refusal is traced to the modules that it lacks", async () => {
  const commit = vi.spyOn(NftTable.prototype, 'commit').mockImplementation(() => {
    throw new Error('ENOENT');
  });
  onTestFinished(() => commit.mockRestore());
  const { prerequisites } = setUp([
    'cannot change nftables table podrouter: no such file (ENOENT)',
  ]);
  await prerequisites.examine();
  expect(prerequisites.findings.get('kernel')?.detail).toMatch(/lacks nftables.*modprobe -a nf_t/);
});

test("a VLAN's setting is spelt as sysctl takes it", () => {
  expect(sysctlName('ipv4/conf/eth0.100/rp_filter')).toBe('net.ipv4.conf.eth0/100.rp_filter');
});
