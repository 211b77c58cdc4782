import { beforeAll, expect, test } from 'vitest';
import { FAMILIES, type Node, type Pod, transfer } from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';

const BYTES_PER_SECOND = 1_000_000;
/** A quarter of a second's worth, and the largest packet that can overdraw it. */
const BURST = BYTES_PER_SECOND / 4 + 65_536;
const BYTES = 1_000_000;

const lab = labForFile();
let node: Node;
let peer: Pod;

beforeAll(async () => {
  node = await lab.addNode('n1');
  peer = await node.addPod('default/peer');
});

/** A busy machine only slows a transfer, so the bound holds under any load. */
async function expectPoliced(from: Pod, to: Pod) {
  const start = performance.now();
  const transfers = await Promise.all(
    FAMILIES.map((family) => transfer(from, to, to.address(family), BYTES)),
  );
  const seconds = (performance.now() - start) / 1000;
  for (const { sent, received } of transfers) expect(received).toEqual(sent);
  expect(seconds).toBeGreaterThan((FAMILIES.length * BYTES - BURST) / BYTES_PER_SECOND);
}

test.each(['ingress', 'egress'])('the %s annotation limits both families together', async (way) => {
  const annotations = { [`kubernetes.io/${way}-bandwidth`]: '8M' };
  const pod = await node.addPod(`default/${way}`, { annotations });
  await (way === 'ingress' ? expectPoliced(peer, pod) : expectPoliced(pod, peer));
});

test("so does the runtime's capability", async () => {
  const bandwidth = { EgressRate: 8 * BYTES_PER_SECOND, EgressBurst: 4294967295 };
  const pod = await node.addPod('default/capable', { config: { runtimeConfig: { bandwidth } } });
  await expectPoliced(pod, peer);
});
