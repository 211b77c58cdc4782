// What decides whether a node is Ready: STATUS, or for older runtimes the configuration file.

import { existsSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CONFIGURATION } from '../../agent/install/cni-files.js';
import { CniError, ErrorCode, outagePath, privateNamespacePath } from '../../cni/protocol.js';
import { type Lab, type Node, PODROUTER, waitFor } from '../../lab/index.js';
import { labForTest } from '../../lab/testing/fixtures.js';
import { NetworkNamespace } from '../../stack/linux/namespace.js';
import { ensurePrivateNamespace } from '../../stack/linux/private-namespace.js';
import { scriptedNode } from './testing/scripted-agent.js';

const status = async (node: Node) => (await node.cni('STATUS')).error?.code ?? 0;

function ageOutage(node: Node) {
  const then = new Date(Date.now() - 91_000);
  utimesSync(outagePath(node.stateDir), then, then);
}

/** Flags for an agent whose API server, on the node's own loopback, is not running. */
function apiOutage(lab: Lab) {
  const kubeconfig = join(lab.directory, 'kubeconfig');
  const content = {
    apiVersion: 'v1',
    kind: 'Config',
    clusters: [{ name: 'c', cluster: { server: 'https://127.0.0.1:6443' } }],
    users: [{ name: 'u', user: {} }],
    contexts: [{ name: 'x', context: { cluster: 'c', user: 'u' } }],
    'current-context': 'x',
  };
  writeFileSync(kubeconfig, JSON.stringify(content));
  return { manifests: undefined, kubeconfig };
}

const launched = async (node: Node, flags: Parameters<Node['agent']['launch']>[0]) =>
  node.agent
    .launch(flags)
    .waitFor('/healthz', () => node.agent.get('/healthz').then(Boolean, () => false));

test('a node turns Ready, by either sign, only once its agent has had its resources', async () => {
  const lab = labForTest();
  const folder = join(lab.directory, 'net.d');
  const file = join(folder, CONFIGURATION);
  const node = lab.createNode('n1', { flags: { 'cni-conf-dir': folder } });
  await node.run(
    `${PODROUTER} install --defer-configuration --state-dir ${node.stateDir} --cni-bin-dir ${lab.directory}/bin --cni-conf-dir ${folder}`,
  );
  expect([await status(node), existsSync(file)]).toEqual([51, false]);

  await launched(node, apiOutage(lab));
  expect([await status(node), existsSync(file)]).toEqual([50, false]);
  await node.agent.stop();
  expect([await status(node), existsSync(file)]).toEqual([51, false]);

  await node.agent.start();
  await waitFor('the configuration', () => existsSync(file));
  expect(await status(node)).toBe(0);

  // A mesh chains itself, long after `install`, and does not speak 1.1.0.
  const read = () => JSON.parse(readFileSync(file, 'utf8'));
  const list = read();
  expect(list.cniVersions).toContain('1.1.0');
  const plugins = [...list.plugins, { type: 'linkerd-cni' }];
  writeFileSync(file, JSON.stringify({ ...list, plugins }));
  await expect.poll(read).toEqual({ cniVersion: '1.0.0', name: 'podrouter', plugins });
});

test('STATUS bears with an agent that is away, but not for long, and not after a reboot', async () => {
  const node = await labForTest().addNode('n1');
  await node.agent.stop('SIGKILL');
  expect(await status(node)).toBe(0);
  ageOutage(node);
  expect([await status(node), await status(node)]).toEqual([51, 51]);

  await node.agent.start();
  expect(await status(node)).toBe(0);
  await node.agent.stop();
  expect(await status(node)).toBe(0);

  const pin = privateNamespacePath(node.stateDir);
  NetworkNamespace.unpin(pin);
  ensurePrivateNamespace(pin).close();
  expect(await status(node)).toBe(51);
});

test('an agent that returns without any resources counts as away', async () => {
  const lab = labForTest();
  const node = await lab.addNode('n1');
  await node.agent.stop();
  // What was saved from the folder does not serve for a cluster.
  await launched(node, apiOutage(lab));
  expect(await status(node)).toBe(0);
  ageOutage(node);
  expect((await node.cni('STATUS')).error).toMatchObject({
    code: 51,
    msg: 'resources have not been read yet',
  });
});

test("0.1.0's refusals fail STATUS only on a node that has had no network", async () => {
  const refuse = () => Promise.reject(new CniError(ErrorCode.unavailable, 'no address is free'));
  const { node } = await scriptedNode({ 'cni.status': refuse });
  expect(await status(node)).toBe(50);
  const pin = privateNamespacePath(node.stateDir);
  await node.run(`nsenter --net=${pin} ip link add name host type veth`);
  writeFileSync(outagePath(node.stateDir), '');
  ageOutage(node);
  expect(await status(node)).toBe(0);
});
