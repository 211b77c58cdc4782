// Hosts such as Talos and Bottlerocket: no usable libc, no shell, and little that may be written.

import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { privateNamespacePath } from '../../cni/protocol.js';
import { CNI_BINARY, PODROUTER } from '../../lab/index.js';
import { labForTest } from '../../lab/testing/fixtures.js';
import { ensurePrivateNamespace } from '../../stack/linux/private-namespace.js';
import { scratchDirectory } from '../../stack/testing/scratch.js';
import { ETH0, scriptedNode } from '../cni/testing/scripted-agent.js';
import { bareRoot } from './testing/bare-root.js';

const VERSION = { env: { CNI_COMMAND: 'VERSION' } };

function rootWithBinary() {
  const root = scratchDirectory();
  fs.copyFileSync(CNI_BINARY, join(root, 'podrouter'));
  return root;
}

test('what install leaves in an empty root wires a pod', async () => {
  const lab = labForTest();
  const node = lab.createNode('n1');
  const pod = node.createSandbox('shop/web');
  ensurePrivateNamespace(privateNamespacePath(node.stateDir)).close();
  const host = await bareRoot(node, lab.directory);
  await host.podrouter(`install --state-dir ${node.stateDir}`);
  await expect(node.run(`nsenter --mount=${host.namespace} /bin/sh`)).rejects.toThrow(/No such/);
  await node.agent.start();

  pod.netlink.links.set('lo', { up: false });
  const loopback = { plugin: host.plugin('loopback'), config: { type: 'loopback' } };
  expect((await pod.cni('ADD', loopback)).error).toBeUndefined();
  expect(await pod.reaches('127.0.0.1')).toBe(true);

  const plugin = host.plugin('podrouter');
  const added = await pod.cni('ADD', { plugin });
  expect(added.error).toBeUndefined();
  pod.result = added.result;
  expect(await node.reaches(pod.address())).toBe(true);
  for (const command of ['CHECK', 'STATUS', 'DEL'] as const) {
    expect(await pod.cni(command, { plugin }), command).toEqual({});
  }
  expect(pod.netlink.links.find('eth0')).toBeUndefined();
});

test('install and uninstall need nothing of the node', async () => {
  const node = labForTest().createNode('n1');
  const { root, podrouter } = await bareRoot(node, scratchDirectory());
  const files = () =>
    ['opt/cni/bin', 'etc/cni/net.d', 'var/lib'].flatMap((each) => fs.readdirSync(join(root, each)));
  await podrouter('install');
  expect(files()).toEqual(['loopback', 'podrouter', '05-podrouter.conflist', 'podrouter']);
  await podrouter('uninstall');
  expect(files()).toEqual([]);
});

test('the binary runs alone in a read-only root without /proc', async () => {
  const [host, root] = [labForTest().addHost('host'), rootWithBinary()];
  const script = `mount --bind -o ro ${root} ${root} && exec chroot ${root} /podrouter`;
  const reply = await host.run(
    ['unshare', '--mount', '--pid', '--fork', 'sh', '-c', script],
    VERSION,
  );
  expect(JSON.parse(reply).supportedVersions).toContain('1.1.0');
});

test("it uses neither the host's loader, libraries and preloads, nor the runtime's", async () => {
  const [host, root] = [labForTest().addHost('host'), rootWithBinary()];
  // Every path that the same Node.js would load from, spoilt.
  const libraries = (await host.run(['ldd', process.execPath])).match(/\/\S+/g)!;
  for (const path of [...libraries, '/agent.so']) {
    fs.mkdirSync(join(root, path, '..'), { recursive: true });
    fs.writeFileSync(join(root, path), 'not a library', { mode: 0o755 });
  }
  fs.mkdirSync(join(root, 'etc'));
  fs.writeFileSync(join(root, 'etc/ld.so.preload'), '/agent.so\n');
  const env = { ...VERSION.env, NODE_OPTIONS: '--require=/absent', LD_LIBRARY_PATH: '/lib' };
  const command = `unshare --pid --fork chroot ${root} /podrouter`;
  expect(await host.attempt(command, { env })).toEqual({
    code: 0,
    stdout: expect.stringContaining('supportedVersions'),
    stderr: '',
  });
});

test('a binary that was cut short says so in an error object', async () => {
  const binary = join(rootWithBinary(), 'podrouter');
  fs.truncateSync(binary, 10 << 20);
  const { code, stdout } = await labForTest().addHost('host').attempt([binary], VERSION);
  expect([code, JSON.parse(stdout)]).toMatchObject([
    1,
    { code: 5, msg: expect.stringContaining('cut short') },
  ]);
});

test('install writes no configuration where the binary cannot run', async () => {
  const node = labForTest().createNode('n1');
  const [bin, conf] = [scratchDirectory(), scratchDirectory()];
  const script = `mount -t tmpfs -o noexec none ${bin} && exec ${PODROUTER} install \
    --state-dir ${node.stateDir} --cni-bin-dir ${bin} --cni-conf-dir ${conf}`;
  const { code, stderr } = await node.attempt(['unshare', '--mount', 'sh', '-c', script]);
  expect(stderr).toContain(`does not run on this node: ${bin} is mounted noexec`);
  expect([code, fs.readdirSync(conf)]).toEqual([1, []]);
});

test('an ADD outlives the upgrade of its binary', async () => {
  const [bin, conf] = [scratchDirectory(), scratchDirectory()];
  const plugin = join(bin, 'podrouter');
  const { node, pod } = await scriptedNode({
    'cni.reserve': () => install().then(() => ({ interfaces: [ETH0] })),
  });
  const install = (): Promise<string> =>
    node.run(
      `${PODROUTER} install --state-dir ${node.stateDir} --cni-bin-dir ${bin} --cni-conf-dir ${conf}`,
    );
  fs.copyFileSync(CNI_BINARY, plugin);
  const before = fs.statSync(plugin).ino;
  const { result } = await pod.cni('ADD', { plugin, env: { CNI_PATH: '/elsewhere:/absent' } });
  expect(result?.interfaces).toMatchObject([{ name: 'eth0' }]);
  expect(fs.statSync(plugin).ino).not.toBe(before);
});
