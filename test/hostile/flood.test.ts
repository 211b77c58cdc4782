import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { labForTest } from '../../lab/testing/fixtures.js';
import { expectReaches } from '../agent/testing/helpers.js';
import { whilePaused } from '../testing/pause.js';

/** Bounded, and stopped sooner by the test's end. */
const FLOOD = `
import socket, sys, time
sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
end = time.time() + 120
while time.time() < end:
    for _ in range(1000): sender.sendto(b"x", (sys.argv[1], 9))
`;

test('a pod that sends more than a worker can take is shed, and readmitted afterwards', async () => {
  const node = await labForTest().addNode('n1', { flags: { workers: 1 } });
  const [rogue, sink, bystander] = [
    await node.addPod('shop/rogue'),
    await node.addPod('shop/sink'),
    await node.addPod('shop/bystander'),
  ];
  await sink.udp('ipv4', 9);
  const flood = rogue.spawn(['python3', '-c', FLOOD, sink.address()]);
  // Pausing the agent builds a backlog however fast the machine is.
  const shedAfterPause = async () => {
    await whilePaused(node.agent.process, () => sleep(300));
    return node.agent.drops('overload');
  };
  await expect.poll(shedAfterPause).toBeGreaterThan(0);
  // The queue that the pause has filled turns everyone away until the worker has read some of it.
  await expectReaches(bystander, sink.address());
  expect(flood.running).toBe(true);
  await flood.stop();
  await expectReaches(rogue, sink.address());
});
