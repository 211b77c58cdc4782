import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { snapshotPath } from '../../agent/state/snapshot.js';
import { type Node, PODROUTER, resource } from '../../lab/index.js';
import { denyIngress, startTraffic } from '../../lab/standing-traffic.js';
import { labForTest } from '../../lab/testing/fixtures.js';
import { expectLoses } from '../agent/testing/helpers.js';
import { expectEach, messagesOf, refusalsAt } from './testing/checks.js';
import { faultsFor } from './testing/faults.js';

const UNDISTURBED = { lost: 0, duplicated: 0 };

function filesOf({ stateDir }: Node) {
  return readdirSync(stateDir, { recursive: true, encoding: 'utf8' })
    .filter((name) => name !== 'sessions')
    .map((name) => [name, statSync(join(stateDir, name)).ctimeMs]);
}

async function isProbed(node: Node, uid: string) {
  const probe = [PODROUTER, 'probe', '--state-dir', node.stateDir];
  return (await node.attempt(probe, { env: { PODROUTER_POD_UID: uid } })).code === 0;
}

test('a new agent takes over, and no flow loses a packet, gets one twice or is reset', async () => {
  const lab = labForTest();
  const traffic = await startTraffic(lab);
  const { nodes, client, server, neighbour } = traffic;
  const refusals = refusalsAt(client, server, neighbour, lab.outside);
  const links = nodes.map((node) => node.stackLinks());
  const knocks = neighbour.spawn(`ping -n -i 0.01 -w 600 ${client.address()}`);

  for (const [{ agent }, workers] of [
    [nodes[0], 1],
    [nodes[1], 2],
    [nodes[0], 3],
  ] as const) {
    const old = agent.process;
    await agent.upgrade({ workers });
    expect((await old.finished).code).toBe(0);
    expect(messagesOf(old)).toContain('handed over');
    await traffic.flowing();
  }

  expectEach(await traffic.stop(), UNDISTURBED);
  expect(refusalsAt(client, server, neighbour, lab.outside)).toEqual(refusals);
  expect((await knocks.stop('SIGINT')).stdout).toMatch(/\d{2,} packets transmitted, 0 received/);
  expect(nodes.map((node) => node.stackLinks())).toEqual(links);

  await nodes[0].agent.upgrade({ workers: 1 });
  expect(await (await nodes[0].addPod('shop/later')).reaches(server.address())).toBe(true);
});

test('while its successor works, the old agent forwards and writes nothing', async () => {
  const lab = labForTest();
  const traffic = await startTraffic(lab);
  const [node] = traffic.nodes;
  const faults = faultsFor(lab, 'pauseBeforeForwarding');
  faults.cause('pauseBeforeForwarding');
  const successor = node.agent.launch({}, faults.env);
  await successor.waitForOutput(/paused/);

  const files = filesOf(node);
  const route = { routingInstance: 'blue', prefix: '172.20.0.0/16', nextHop: { discard: true } };
  lab.manifests.write('route', resource('StaticRoute', 'hole', route));
  await expect.poll(() => traffic.nodes[1].agent.cli('show routes')).toContain(route.prefix);
  expect((await node.createSandbox('shop/early').cni('ADD')).error?.code).toBe(11);
  await traffic.flowing();
  expect(filesOf(node)).toEqual(files);

  successor.signal('SIGCONT');
  await successor.waitForOutput(/"started"/);
  expect(await node.agent.cli('show routes')).toContain(route.prefix);
  expectEach(await traffic.stop(), UNDISTURBED);
});

test('the old agent carries on if the new one dies, or would leave the pods dark', async () => {
  const lab = labForTest();
  const traffic = await startTraffic(lab);
  const [node] = traffic.nodes;
  const old = node.agent.process;
  const faults = faultsFor(lab, 'dieBeforeForwarding');
  faults.cause('dieBeforeForwarding');
  expect((await node.agent.launch({}, faults.env).finished).code).toBe(null);
  for (const [flags, cause] of [
    [{ 'cluster-cidr': '10.1.0.0/16' }, 'not taking over, since pods would lose their network'],
    [{ manifests: join(lab.directory, 'misspelt') }, 'misspelt does not exist'],
  ] as const) {
    const { code, stderr } = await node.agent.launch(flags).finished;
    expect([code, stderr]).toEqual([1, expect.stringContaining(cause)]);
  }

  await expect.poll(async () => (await node.agent.get('/readyz')).status).toBe(200);
  const later = await node.addPod('shop/later', { labels: { app: 'later' } });
  expect(await traffic.server.reaches(later.address())).toBe(true);
  lab.manifests.write('policy', denyIngress('shop', 'later'));
  await expectLoses(traffic.server, later.address());
  expect(old.running).toBe(true);

  // Without a snapshot, the old agent forwards until the new one has read the resources.
  rmSync(snapshotPath(node.stateDir));
  await node.agent.upgrade();
  expect(messagesOf(node.agent.process)).toContain('forwarding from resources');
  expectEach(await traffic.stop(), UNDISTURBED);
});

test('a replaced pod never takes the node back, unless it has no agent', async () => {
  const node = await labForTest().addNode('n1', { flags: { 'pod-uid': 'old' } });
  const pod = await node.addPod('shop/web');
  const old = node.agent.process;
  expect([await isProbed(node, 'old'), await isProbed(node, 'new')]).toEqual([true, false]);
  await node.agent.upgrade({ 'pod-uid': 'new' });
  const successor = node.agent.process;
  expect([await isProbed(node, 'old'), await isProbed(node, 'new')]).toEqual([false, true]);
  expect(old.running).toBe(true);

  await old.stop('SIGKILL');
  const again = node.agent.launch();
  await again.waitForOutput(/this pod has been replaced/);
  expect(await isProbed(node, 'new')).toBe(true);

  await successor.stop('SIGKILL');
  await again.waitForOutput(/"started"/);
  expect(await node.reaches(pod.address())).toBe(true);

  // Having handed over again, it ends when its successor does, to be started afresh.
  await node.agent.upgrade({ 'pod-uid': 'new' });
  await node.agent.stop();
  expect((await again.finished).code).toBe(0);
});

test('of three agents that start at once, one is left', async () => {
  const node = await labForTest().addNode('n1');
  const pod = await node.addPod('shop/web');
  const agents = [node.agent.process, ...[1, 2, 3].map(() => node.agent.launch())];
  await expect.poll(() => agents.filter(({ running }) => running).length).toBe(1);
  expect(agents.filter((each) => messagesOf(each).includes('handed over'))).toHaveLength(3);
  expect(await node.reaches(pod.address())).toBe(true);
});
