import { appendFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { snapshotPath } from '../../agent/state/snapshot.js';
import { denyIngress, startTraffic } from '../../lab/standing-traffic.js';
import { labForTest } from '../../lab/testing/fixtures.js';
import { pingExactly } from '../testing/ping.js';
import { expectEach, messagesOf, refusalsAt } from './testing/checks.js';
import { withoutSource } from './testing/sources.js';

test('SIGKILL resets no flow of any kind, and forwarding resumes with no source of resources', async () => {
  const lab = labForTest();
  const traffic = await startTraffic(lab, { flags: { workers: 2 } });
  const { nodes, client, server, neighbour } = traffic;
  const refusals = refusalsAt(client, server, neighbour, lab.outside);
  const knocks = neighbour.spawn(`ping -n -i 0.01 -w 600 ${client.address()}`);

  for (const node of [...nodes, nodes[0]]) {
    await node.agent.stop('SIGKILL');
    await withoutSource(lab, node).waitForOutput(/forwarding from saved resources/);
    await traffic.flowing();
    expect(messagesOf(node.agent.process)).not.toContain('started');
  }
  for (const { agent } of nodes) {
    await agent.stop('SIGKILL');
    await agent.start();
    await traffic.flowing();
  }

  expectEach(await traffic.stop(), { duplicated: 0 });
  expect(refusalsAt(client, server, neighbour, lab.outside)).toEqual(refusals);
  expect((await knocks.stop('SIGINT')).stdout).toMatch(/\d{2,} packets transmitted, 0 received/);
});

test('a pod added just before the kill comes back with its policy', async () => {
  const lab = labForTest();
  const node = await lab.addNode('n1');
  const other = await node.addPod('shop/other');
  lab.manifests.write('policy', denyIngress('shop', 'vault'));
  const vault = await node.addPod('shop/vault', { labels: { app: 'vault' } });
  await node.agent.stop('SIGKILL');
  // As if the kill had come in the middle of the next change.
  appendFileSync(snapshotPath(node.stateDir), '{"NetworkPolicy":{"objects":[["shop/deny-vault",nu');

  await withoutSource(lab, node).waitForOutput(/forwarding from saved resources/);
  expect(await vault.reaches(other.address())).toBe(true);
  expect(await other.cannotReach(vault.address())).toBe(true);
  expect(statSync(snapshotPath(node.stateDir)).mode & 0o777).toBe(0o600);
});

test('forwarding resumes while the API server refuses connections', async () => {
  const lab = labForTest();
  const node = await lab.addNode('n1');
  const [a, b] = await Promise.all([node.addPod('shop/a'), node.addPod('shop/b')]);
  await node.agent.stop('SIGKILL');
  const [snapshot, kubeconfig] = [snapshotPath(node.stateDir), join(lab.directory, 'kubeconfig')];
  writeFileSync(snapshot, readFileSync(snapshot, 'utf8').replace('"folder"', '"cluster"'));
  // Nothing listens there, in the node's own namespace.
  const config = {
    clusters: [{ name: 'lab', cluster: { server: 'https://127.0.0.1:6443' } }],
    users: [{ name: 'lab', user: {} }],
    contexts: [{ name: 'lab', context: { cluster: 'lab', user: 'lab' } }],
    'current-context': 'lab',
  };
  writeFileSync(kubeconfig, JSON.stringify(config));

  const agent = node.agent.launch({ manifests: undefined, kubeconfig });
  await agent.waitForOutput(/forwarding from saved resources.*ECONNREFUSED/s);
  expect(await a.reaches(b.address())).toBe(true);
});

test('without a sound snapshot the node stays silent until it has read the resources', async () => {
  const lab = labForTest();
  const node = await lab.addNode('n1');
  const [a, b] = [await node.addPod('shop/a'), await node.addPod('shop/b')];
  await node.agent.stop('SIGKILL');
  writeFileSync(snapshotPath(node.stateDir), '{"format":2}\n{}\n');
  const refusals = refusalsAt(a);

  const agent = withoutSource(lab, node);
  await agent.waitForOutput(/resources.jsonl: its format is 2, and this release reads 1/);
  await agent.waitFor('HTTP', () => node.agent.get('/healthz').then(Boolean, () => false));
  expect((await node.agent.get('/healthz')).status).toBe(200);
  expect((await node.agent.get('/readyz')).status).toBe(503);
  expect(await a.cannotReach(b.address())).toBe(true);
  expect(refusalsAt(a)).toEqual(refusals);

  await node.agent.stop();
  await node.agent.start();
  expect(await a.reaches(b.address())).toBe(true);
});

test('counters start again from zero, and the gauge of sessions counts the inherited', async () => {
  const lab = labForTest();
  lab.manifests.write('policy', denyIngress('shop', 'a'));
  const node = await lab.addNode('n1');
  const a = await node.addPod('shop/a', { labels: { app: 'a' } });
  const b = await node.addPod('shop/b');
  const socket = await a.connect(b.address(), await b.listen(() => {}));
  await pingExactly(a, b.address(), 50);
  await node.agent.stop('SIGKILL');
  await node.agent.start();
  await pingExactly(a, b.address(), 7);

  const metrics = await node.agent.metrics();
  expect(metrics.sum('podrouter_interface_transmit_packets_total', { pod_name: 'b' })).toBe(7);
  expect(await node.agent.cli('show sessions')).toContain(`:${socket.localPort}`);
  expect(metrics.sum('podrouter_sessions')).toBeGreaterThanOrEqual(2);
});
