import { expect, test } from 'vitest';
import { labForTest } from '../../lab/testing/fixtures.js';

test('a settled agent makes no change to its link, which would wake it again', async () => {
  const node = await labForTest().addNode('n1');
  const monitor = node.spawn('ip -oneline monitor link');
  // Each of these has the agent look at the host link.
  for (let i = 0; i < 5; i++) {
    await expect
      .poll(async () => {
        await node.run(`ip link set eth0 group ${i + 1}`);
        return monitor.stdout;
      })
      .toMatch(`group ${i + 1}`);
    await node.agent.cli('show interfaces');
  }
  expect(monitor.stdout).not.toMatch('podrouter0');
});

test('the node keeps no route to a range that has gone', async () => {
  const node = await labForTest().addNode('n1');
  await node.run('ip route add 10.9.0.0/16 dev podrouter0');
  await node.agent.upgrade({ 'cluster-cidr': '10.244.0.0/20,fd00:10:244::/60' });
  const destinations = node.netlink.routes
    .list()
    .filter(({ linkIndex }) => linkIndex === node.netlink.links.get('podrouter0').index)
    .map(({ destination }) => destination);
  expect(destinations.sort()).toEqual([
    '10.244.0.0/20',
    '10.9.0.0/16',
    'fd00:10:244::/60',
    'fd00:10:244::1/128',
  ]);
});
