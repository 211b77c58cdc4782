// The agent of a release, built from its commit, hands its nodes over to this one.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Chat, Stream } from '../../lab/flows.js';
import { FAMILIES } from '../../lab/index.js';
import { CHECKOUT, PODROUTER } from '../../lab/paths.js';
import { startTraffic } from '../../lab/standing-traffic.js';
import { labForTest } from '../../lab/testing/fixtures.js';
import { expectAnswer, PORT, serve } from '../services/testing/traffic.js';
import { expectEach } from './testing/checks.js';

const RELEASED = join(CHECKOUT, 'dist/releases/25358e2/dist');
const UNDISTURBED = { lost: 0, duplicated: 0 };

test('every flow that 0.1.0 carried or translated goes on, and loses nothing', async ({ skip }) => {
  skip(!existsSync(RELEASED), 'the checkout lacks the commit of that release');
  const lab = labForTest();
  const traffic = await startTraffic(lab, { program: join(RELEASED, 'bin/podrouter') });
  const { nodes, client, server } = traffic;
  const [node] = nodes;
  const portMappings = ['tcp', 'udp'].flatMap((protocol) =>
    [7100, 7101, 7102, 7103].map((port) => ({ protocol, hostPort: port, containerPort: port })),
  );
  const mapped = await node.addPod('shop/mapped', {
    plugin: join(RELEASED, 'cni/podrouter'),
    config: { runtimeConfig: { portMappings } },
  });
  const ways = FAMILIES.flatMap((family, i) => {
    const [address, bound] = [node.address(family), mapped.address(family)];
    return [
      [lab.outside, mapped, { address, bound, port: 7100 + i }],
      [client, mapped, { address, bound, port: 7102 + i }],
      [client, node, { address, port: 7104 + i }],
      [client, node, { address: ['10.244.0.1', 'fd00:10:244::1'][i], port: 7106 + i }],
    ] as const;
  });
  const streams = await Promise.all(ways.map(([a, b, target]) => Stream.start(a, b, target, 10)));
  const chats = await Promise.all(ways.map(([a, b, target]) => Chat.open(a, b, target)));
  await serve(node, [node.address()]);
  await expectAnswer(client, node.address(), PORT, 'n1 10.244.0.0');

  for (const { agent } of nodes) {
    const old = agent.process;
    agent.program = PODROUTER;
    await agent.upgrade();
    expect((await old.finished).code).toBe(0);
    await traffic.flowing();
    await Promise.all([...streams.map((s) => s.flowing()), ...chats.map((c) => c.exchange())]);
  }

  const reports = await Promise.all(streams.map((stream) => stream.stop()));
  expectEach(Object.fromEntries(reports.entries()), UNDISTURBED);
  expectEach(await traffic.stop(), UNDISTURBED);
  await expectAnswer(client, node.address(), PORT, `n1 ${client.address()}`);
  expect(await (await node.addPod('shop/later')).reaches(server.address())).toBe(true);
  await mapped.delete();
}, 300_000);
