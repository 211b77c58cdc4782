import { existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { privateNamespacePath } from '../../cni/protocol.js';
import { PODROUTER } from '../../lab/index.js';
import { labForTest } from '../../lab/testing/fixtures.js';

function freshNode() {
  const lab = labForTest();
  const node = lab.createNode('n1');
  const [bin, conf] = ['bin', 'net.d'].map((name) => join(lab.directory, name));
  const folders = `--cni-bin-dir ${bin} --cni-conf-dir ${conf}`;
  const podrouter = (command: string, stateDir = node.stateDir) =>
    node.run(`${PODROUTER} ${command} --state-dir ${stateDir} ${folders}`);
  const files = () => [...readdirSync(bin), ...readdirSync(conf)];
  return { lab, node, podrouter, files };
}

test('a second install keeps the private namespace, and with it the running pods', async () => {
  const { node, podrouter, files } = freshNode();
  const namespaceId = () => statSync(privateNamespacePath(node.stateDir)).ino;
  await podrouter('install');
  await node.agent.start();
  const [pod, before] = [await node.addPod('shop/web'), namespaceId()];

  await podrouter('install');

  expect(namespaceId()).toBe(before);
  expect(files()).toEqual(['loopback', 'podrouter', '05-podrouter.conflist']);
  expect(await node.reaches(pod.address('ipv4'))).toBe(true);
});

test('uninstall waits for the agent to stop, then leaves the node as it was', async () => {
  const { node, podrouter, files } = freshNode();
  const network = () =>
    Promise.all(
      ['-brief link', '-4 route show table all', '-6 route', '-4 rule', '-6 rule'].map((words) =>
        node.run(`ip ${words}`),
      ),
    );
  await podrouter('install');
  const before = await network();
  await node.agent.start();
  const pod = await node.addPod('shop/web');

  await expect(podrouter('uninstall')).rejects.toThrow(/an agent is using .*stop it first/);
  expect(files()).toHaveLength(3);
  await node.agent.stop('SIGKILL');
  await podrouter('uninstall');

  expect(files()).toEqual([]);
  expect(existsSync(node.stateDir)).toBe(false);
  expect(await network()).toEqual(before);
  expect(await node.run('nft list ruleset')).toBe('');
  expect(pod.netlink.links.find('eth0')).toBeUndefined();
  await expect(podrouter('uninstall')).resolves.toContain('Removed');
});

test('uninstall removes nothing when given a folder that is not a state directory', async () => {
  const { lab, podrouter, files } = freshNode();
  await podrouter('install');
  const other = join(lab.directory, 'other');
  // As in /run, whose netns is iproute2's folder.
  mkdirSync(join(other, 'netns'), { recursive: true });
  writeFileSync(join(other, 'precious'), '');

  await expect(podrouter('uninstall', other)).rejects.toThrow(/not a podrouter state directory/);

  expect(readdirSync(other)).toEqual(['netns', 'precious']);
  expect(files()).toHaveLength(3);
});

test('install takes an empty file system, but no folder that holds something else', async () => {
  const { lab, podrouter } = freshNode();
  const other = join(lab.directory, 'other');
  const mode = () => statSync(other).mode & 0o777;
  mkdirSync(join(other, 'lost+found'), { recursive: true });
  writeFileSync(join(other, 'precious'), '');
  const before = mode();

  await expect(podrouter('install', other)).rejects.toThrow(/not a podrouter state directory/);
  expect([mode(), readdirSync(other)]).toEqual([before, ['lost+found', 'precious']]);

  rmSync(join(other, 'precious'));
  await podrouter('install', other);
  expect(mode()).toBe(0o700);
  await podrouter('uninstall', other);
});
