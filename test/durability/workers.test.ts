import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { callAgent } from '../../agent/control/client.js';
import type { Examination } from '../../agent/doctor/finding.js';
import { labForTest } from '../../lab/testing/fixtures.js';
import { expectReaches } from '../agent/testing/helpers.js';
import { pingExactly } from '../testing/ping.js';
import { entriesOf } from './testing/checks.js';
import { faultsFor } from './testing/faults.js';

async function faultyNode(fault: Parameters<typeof faultsFor>[1]) {
  const lab = labForTest();
  const faults = faultsFor(lab, fault);
  const node = await lab.addNode('n1', { env: faults.env });
  const [a, b] = await Promise.all([node.addPod('shop/a'), node.addPod('shop/b')]);
  await pingExactly(a, b.address(), 20);
  faults.cause(fault);
  const statusOf = async (path: string) => (await node.agent.get(path)).status;
  const examine = () => callAgent(node.stateDir, { method: 'doctor', params: {} }, 30_000);
  const diagnosis = async () => ((await examine()) as Examination).findings[0];
  return { agent: node.agent, a, b, statusOf, diagnosis, cure: () => rmSync(faults.fileOf(fault)) };
}

test.each([
  ['crash', 'injected crash'],
  ['spin', 'a worker is stuck'],
] as const)(
  'after a %s the worker is replaced, and its counters carry on',
  async (fault, cause) => {
    const { agent, a, b, statusOf } = await faultyNode(fault);
    await a.attempt(`ping -c 1 -W 0.1 ${b.address()}`);
    await agent.process.waitForOutput(new RegExp(cause));
    await expectReaches(a, b.address());
    expect(await statusOf('/healthz')).toBe(200);
    const received = 'podrouter_interface_receive_packets_total';
    expect((await agent.metrics()).sum(received, { pod_name: 'b' })).toBeGreaterThan(20);
  },
);

test('a worker that keeps crashing fails both probes, and is replaced ever more slowly', async () => {
  const { agent, a, b, statusOf, diagnosis, cure } = await faultyNode('crashLoop');
  a.spawn(`ping -i 0.01 -w 100 ${b.address()}`);
  const crashes = () => entriesOf(agent.process).filter(({ level }) => level === 'error');
  await expect.poll(() => crashes().length).toBeGreaterThanOrEqual(6);
  expect(Date.parse(crashes()[5].time) - Date.parse(crashes()[4].time)).toBeGreaterThan(900);
  expect([await statusOf('/healthz'), await statusOf('/readyz')]).toEqual([503, 503]);
  expect(await diagnosis()).toMatchObject({
    check: 'agent',
    detail: expect.stringContaining('worker'),
  });
  cure();
  await expect.poll(() => statusOf('/readyz')).toBe(200);
  expect((await diagnosis()).detail).toContain('ready on n1');
  expect(await a.reaches(b.address())).toBe(true);
});

test('an exception in the slow path is logged, and costs one packet', async () => {
  const { agent, a, b } = await faultyNode('slowPath');
  await expectReaches(a, '10.244.0.0');
  await agent.process.waitForOutput(/injected slowPath/);
  expect(await a.reaches(b.address())).toBe(true);
});

test('any other exception ends the agent with a message, so that it is started again', async () => {
  const { agent } = await faultyNode('timer');
  expect((await agent.process.finished).code).toBe(1);
  expect(agent.log).toMatch(/"fatal".*injected timer/);
});
