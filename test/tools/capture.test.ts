// `podrouter capture` on two real nodes, with tshark as its reader.

import type { Socket } from 'node:net';
import { beforeAll, expect, test } from 'vitest';
import { openAgentStream } from '../../agent/control/client.js';
import { type Node, type Pod, PODROUTER, waitFor } from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';
import { pingExactly } from '../testing/ping.js';
import { startTwoNodes } from './testing/two-nodes.js';

const lab = labForFile();
let n1: Node, n2: Node;
let web: Pod, peer: Pod, db: Pod;

beforeAll(async () => {
  ({ n1, n2, web, peer, db } = await startTwoNodes(lab));
});

/** tshark reads the capture live, and prints a line for each packet. */
async function watch(node: Node, flags: string, ...fields: string[]) {
  const capture = `${PODROUTER} capture ${flags} --state-dir ${node.stateDir}`;
  const tshark = `tshark -l -n -r - -T fields ${fields.map((field) => `-e ${field}`).join(' ')}`;
  const pipeline = node.spawn(['sh', '-c', `${capture} | ${tshark}`]);
  await pipeline.waitForOutput(/capturing/);
  return pipeline;
}

test("gives one pod's packets, both ways, as they pass", async () => {
  const fields = [
    'icmp.type',
    'frame.packet_flags_direction',
    'frame.interface_description',
    'frame.time_epoch',
  ];
  const live = await watch(n1, '--pod shop/web --duration 100', ...fields);
  await pingExactly(web, peer.address(), 1);
  await live.waitForOutput(/^0\t/m);
  const rows = live.stdout
    .split('\n')
    .map((line) => line.split('\t'))
    .filter(([type]) => type);
  expect(rows.map(([type, direction, pod]) => [type, Number(direction), pod])).toEqual([
    ['8', 1, 'pod shop/web in blue'],
    ['0', 2, 'pod shop/web in blue'],
  ]);
  expect(Math.abs(Number(rows[0][3]) - Date.now() / 1000)).toBeLessThan(100);
});

test('gives the reasons for drops, also of packets on their way to the pod', async () => {
  const drops = await watch(n2, '--pod vault/db --drops --duration 100', 'frame.comment', 'ip.dst');
  await web.cannotReach(db.address());
  await db.cannotReach('10.96.9.9');
  await drops.waitForOutput(/filtered/);
  await drops.waitForOutput(/10\.96\.9\.9/);
  expect(drops.stdout).toContain(`dropped: filtered\t${db.address()}`);
  expect(drops.stdout).toContain('dropped: reject-route\t10.96.9.9');
});

test('with --drops alone, gives those of every pod of the node', async () => {
  const drops = await watch(n1, '--drops --duration 100', 'ip.src', 'frame.comment');
  for (const pod of [web, peer]) {
    await pod.cannotReach('10.96.9.9');
    await drops.waitForOutput(new RegExp(`${pod.address()}\tdropped: reject-route`));
  }
  expect((await n1.agent.attempt('capture')).stderr).toContain('give --pod');
});

test('stops at its count, and cuts frames to the snap length', async () => {
  const counted = await watch(n1, '--routing-instance blue -c 3 -s 40', 'frame.cap_len');
  await pingExactly(web, peer.address(), 2);
  expect(await counted.finished).toMatchObject({ code: 0, stdout: '40\n40\n40\n' });
  expect(counted.stderr).toContain('3 packets captured, 0 missed');
});

test('a reader that has stopped misses packets, and forwarding loses none', async () => {
  const script = `exec ${PODROUTER} capture --pod shop/peer --state-dir ${n1.stateDir} >/dev/null`;
  const capture = n1.spawn(['sh', '-c', script]);
  await capture.waitForOutput(/capturing/);
  capture.signal('SIGSTOP');
  // Flood ping goes on sending while a reply is late, so the last ones would race with its end.
  for (let sent = 0; sent < 16_000; sent += 50) await pingExactly(web, peer.address(), 50, 1300);
  capture.signal('SIGCONT');
  const { code, stderr } = await capture.stop('SIGINT');
  const [captured, missed] = stderr.match(/\d+/g)!.map(Number);
  expect(code, stderr).toBe(0);
  expect(captured + missed).toBeGreaterThanOrEqual(32_000);
  // The backlog holds some 4,700 of these, a batch may cross its limit, and the ring holds 3,000.
  expect(captured).toBeGreaterThan(0);
  expect(captured).toBeLessThan(10_000);
});

test('a node takes only so many, and a client that vanishes gives its place up', async () => {
  const params = { interface: 'host', drops: false, duration: 100, snapLength: 64 };
  const open = () => openAgentStream(n2.stateDir, { method: 'capture', params }, 60_000);
  const sockets: Socket[] = [];
  const fill = async () => {
    while (sockets.length < 20) sockets.push(await open());
  };
  await expect(fill()).rejects.toThrow('8 captures are open already');
  for (const socket of sockets) socket.destroy();
  (await waitFor('a place', () => open().catch(() => undefined))).destroy();
});

test('ends when its reader goes away, even with no traffic', async () => {
  const capture = `${PODROUTER} capture --interface host --state-dir ${n1.stateDir}`;
  expect((await n1.attempt(['sh', '-c', `${capture} | head -c 4`])).stderr).toContain('captured');
});
