import { expect, test } from 'vitest';
import { labForTest } from '../../lab/testing/fixtures.js';
import { Address } from '../../stack/addresses.js';
import { openNetfilter } from '../../stack/linux/netlink/netfilter/message.js';
import { action, when } from '../../stack/linux/netlink/netfilter/rules.js';
import { NftTable } from '../../stack/linux/netlink/netfilter/table.js';

function setUp() {
  const host = labForTest().addHost('node');
  const table = new NftTable(openNetfilter(host.namespace), 'ours');
  table.replace(
    [{ name: 'many', key: ['ipv6', 'protocol', 'port'] }],
    [{ name: 'chain', rules: [[action.drop]] }],
  );
  return { table, list: () => host.run('nft list ruleset') };
}

test('changes that outgrow one transaction all arrive', async () => {
  const { table, list } = setUp();
  const address = Address.parse('fd00::1');
  const endpoints = Array.from({ length: 20_000 }, (_, port) => ({ address, protocol: 6, port }));
  table.addElements('many', endpoints);
  table.setRules(
    'chain',
    endpoints.slice(0, 2000).map(({ port }) => [when.port('source', 6, port), action.drop]),
  );
  table.deleteElements('many', endpoints.slice(15_000));
  table.commit();
  expect(table.countRules()).toBe(2000);
  expect((await list()).match(/fd00::1 \. tcp/g)).toHaveLength(15_000);
});

test('a refused change is reported, and leaves the table as it was', async () => {
  const { table, list } = setUp();
  table.commit();
  const before = await list();
  table.setRules('chain', [[action.jump('nowhere')]]);
  expect(() => table.commit()).toThrow(/cannot change nftables table ours.*ENOENT/);
  expect(await list()).toBe(before);
});
