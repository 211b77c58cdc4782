// Beside the firewalls that distributions ship, with their default rules.

import { expect, test } from 'vitest';
import { labForTest } from '../../lab/testing/fixtures.js';
import { firewalldOn, ufwOn } from './testing/firewalls.js';
import { commandsIn, expectEgress, expectNoEgress, nodeIn, unmet } from './testing/nodes.js';

test.for(['nftables', 'iptables'])(
  'firewalld over %s trusts the host link, through a reload and a restart, until uninstall',
  async (backEnd) => {
    const lab = labForTest();
    const { node, uninstall } = nodeIn(lab);
    const { start, command } = await firewalldOn(lab, node, backEnd);
    const trusted = async () => (await command('--zone=trusted --list-interfaces')).trim();
    const first = await start();
    await node.agent.start({ 'mend-node': 'false' });
    const pod = await node.addPod('default/web');
    await expectNoEgress(lab, pod);
    expect(Object.keys(await unmet(node))).toEqual(['firewall-forward', 'firewall-pods']);

    await node.agent.upgrade();
    await expectEgress(lab, pod);
    await command('--reload');
    await expectEgress(lab, pod);
    await first.stop();
    await start();
    await expectEgress(lab, pod);
    await expect.poll(trusted).toBe('podrouter0');
    expect(await unmet(node)).toEqual({});

    await uninstall();
    expect(await trusted()).toBe('');
    expect(await node.run('nft list ruleset')).not.toContain('podrouter');
  },
);

test("firewalld's closed tunnel port is reported, and an administrator's zone stays", async () => {
  const lab = labForTest();
  const { node, uninstall } = nodeIn(lab);
  const { start, command } = await firewalldOn(lab, node, 'nftables');
  await start();
  await command('--permanent --zone=trusted --add-interface=podrouter0');
  await command('--reload');
  const [far] = await Promise.all([lab.addNode('n2'), node.agent.start()]);
  await expect
    .poll(async () => Object.keys(await unmet(node)))
    .toEqual(['firewall-tunnels', 'peers']);
  for (const advice of commandsIn((await unmet(node))['firewall-tunnels'])) {
    await command(advice.replace('firewall-cmd ', ''));
  }
  await expect.poll(() => unmet(node)).toEqual({});
  const [near, other] = await Promise.all([node.addPod('default/a'), far.addPod('default/b')]);
  expect(await other.reaches(near.address())).toBe(true);

  await uninstall();
  expect(await command('--zone=trusted --list-interfaces')).toContain('podrouter0');
});

test('ufw, enabled after the agent, lets pods out, and what it still drops is reported', async () => {
  const lab = labForTest();
  const { node } = nodeIn(lab);
  await Promise.all([node.agent.start(), lab.addNode('n2')]);
  const pod = await node.addPod('default/web');
  const ufw = ufwOn(lab, node);
  await ufw('--force enable');
  expect(await node.run('iptables -S FORWARD')).toContain('-P FORWARD DROP');
  await expectEgress(lab, pod);
  expect(await unmet(node)).toMatchObject({
    'firewall-tunnels': expect.stringMatching(/^INPUT of iptables-\w+ drops VXLAN from/),
    'firewall-pods': expect.stringMatching(/kubelet/),
  });

  await ufw('allow from 192.0.2.0/24 to any port 4789 proto udp');
  await ufw('allow in on podrouter0');
  await ufw('default reject routed');
  await expectEgress(lab, pod);
  await expect.poll(() => unmet(node)).toEqual({});
});
