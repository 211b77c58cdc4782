/** BIG TCP on the way in and coalesced UDP on the way out, with Linux at both ends. */
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { FAMILIES, type Family, type Node, type Pod, transfer } from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';
import { kernelIsAtLeast } from '../../stack/linux/kernel-version.js';
import { whilePaused } from '../testing/pause.js';
import { framesReceived, kernelCounter } from './testing/kernel-counters.js';

const lab = labForFile();
const nodes: Record<string, Node> = {};
const pods: Record<string, Pod> = {};

beforeAll(async () => {
  nodes.n1 = lab.createNode('n1');
  nodes.n2 = lab.createNode('n2', { flags: { 'udp-coalescing': 'false' } });
  await Promise.all(Object.values(nodes).map((node) => node.agent.start()));
  for (const [name, node] of Object.entries({ a: 'n1', b: 'n1', c: 'n2', d: 'n2' })) {
    pods[name] = await nodes[node].addPod(`default/${name}`);
  }
});

/** Sends while the agent is paused, so that its worker finds them all in one batch. */
async function burst(node: Node, from: Pod, to: Pod, family: Family) {
  expect(await from.reaches(to.address(family))).toBe(true);
  const [sender, receiver] = [await from.udp(family), await to.udp(family)];
  const sent = Array.from({ length: 50 }, (_, i) => String(i).padEnd(i === 30 ? 77 : 200, '.'));
  const received: string[] = [];
  receiver.on('message', (message) => received.push(String(message)));
  const before = await framesReceived(to);
  await whilePaused(node.agent.process, async () => {
    for (const text of sent) {
      await new Promise((done) =>
        sender.send(text, receiver.address().port, to.address(family), done),
      );
    }
  });
  await expect.poll(() => received).toEqual(sent);
  return (await framesReceived(to)) - before;
}

describe.for(FAMILIES)('over %s', (family) => {
  test.for([
    ['the same node', 'b'],
    ['another node', 'c'],
  ])('TCP in frames over 64 KiB reaches %s intact', async ([, name], { skip }) => {
    skip(!kernelIsAtLeast(6, 3), 'BIG TCP needs Linux 6.3');
    const server = pods[name];
    const capture = pods.a.spawn(
      'tshark -n -l -i eth0 -s 100 -c 1 -T fields -e frame.len greater 70000',
    );
    await capture.waitForOutput(/Capturing on/);
    const dropped = await nodes.n1.agent.drops('bad-length');
    // tshark announces itself before it listens, and TCP's frames grow only with its speed.
    for (let tries = 0; tries === 0 || (capture.running && tries < 10); tries++) {
      const { sent, received } = await transfer(pods.a, server, server.address(family), 1e8);
      expect(received).toEqual({ bytes: 1e8, sha256: sent.sha256 });
    }
    expect(Number(await capture.output())).toBeGreaterThan(70_000);
    expect(await nodes.n1.agent.drops('bad-length')).toBe(dropped);
    expect(await nodes.n1.agent.drops('transmit-failed')).toBe(0);
    expect(kernelCounter(server, 'TcpInCsumErrors')).toBe(0);
  });

  test('a burst of datagrams arrives whole and in order, in a few frames', async ({ skip }) => {
    skip(!kernelIsAtLeast(6, 9), 'UDP is coalesced from Linux 6.9');
    expect(await burst(nodes.n1, pods.a, pods.b, family)).toBeLessThan(15);
  });

  test('a burst of datagrams crosses to another node', async () => {
    await burst(nodes.n1, pods.a, pods.c, family);
    expect(kernelCounter(pods.c, family === 'ipv4' ? 'UdpInErrors' : 'Udp6InErrors')).toBe(0);
  });

  test('with coalescing off, each datagram has a frame', async () => {
    expect(await burst(nodes.n2, pods.c, pods.d, family)).toBeGreaterThanOrEqual(50);
  });
});

test("neither thread's buffers may be given huge pages", () => {
  const regions = readFileSync(`/proc/${nodes.n1.agent.process.pid}/smaps`, 'utf8');
  const sizes = [...regions.matchAll(/^Size: +(\d+) kB(?:\n(?!VmFlags).*)*\nVmFlags:.* nh /gm)];
  // Threads' stacks have the flag too, but are smaller.
  const kibibytes = sizes.map(([, size]) => Number(size)).filter((size) => size > 40_000);
  expect(kibibytes.reduce((sum, size) => sum + size, 0)).toBeGreaterThan(80_000);
});
