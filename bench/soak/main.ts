// Churn under traffic. It fails if an agent grows, or a flow that nothing touched loses a packet.

import { readdirSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { Lab } from '../../lab/index.js';
import { startTraffic } from '../../lab/standing-traffic.js';
import { residentMebibytes } from '../proc.js';
import { churnOnce } from './churn.js';
import { growthOf } from './growth.js';

const MAX_SECONDS = 86_400;
/** Fewer give no trend. */
const MIN_ROUNDS = 8;

/** What is read after each round, and by how much it may rise and still count as flat. */
const GAUGES = [
  { name: 'resident MiB', read: residentMebibytes, slack: 16 },
  { name: 'descriptors', read: (pid: number) => readdirSync(`/proc/${pid}/fd`).length, slack: 1 },
];

async function soak(lab: Lab, seconds: number): Promise<boolean> {
  const traffic = await startTraffic(lab);
  const series = traffic.nodes.flatMap((node) =>
    GAUGES.map((gauge) => ({ ...gauge, node, readings: [] as number[] })),
  );
  const start = performance.now();
  const elapsed = (): number => Math.round((performance.now() - start) / 1000);
  let round = 0;
  while (elapsed() < seconds || round < MIN_ROUNDS) {
    await churnOnce(lab, traffic, round++);
    await traffic.flowing();
    await Promise.all(traffic.nodes.map(({ agent }) => agent.metrics()));
    for (const { read, node, readings } of series) readings.push(read(node.agent.process.pid));
    if (round % 50 === 0) {
      const latest = series.map(({ readings }) => readings.at(-1)!.toFixed(0));
      console.log(`${elapsed()} s, round ${round}: ${latest.join(' ')}`);
    }
  }

  console.log(`${round} rounds in ${elapsed()} s`);
  const verdicts = series.map(({ name, node, readings, slack }) => {
    const { before, after } = growthOf(readings);
    const text = `${node.name} ${name}: ${before.toFixed(0)}, then ${after.toFixed(0)}`;
    return { isGood: after <= before + slack, text };
  });
  for (const [name, { sent, lost, duplicated }] of Object.entries(await traffic.stop())) {
    const text = `${name}: ${sent} datagrams, ${lost} lost, ${duplicated} duplicated`;
    verdicts.push({ isGood: lost + duplicated === 0, text });
  }
  for (const { isGood, text } of verdicts) console.log(`${isGood ? 'ok  ' : 'FAIL'} ${text}`);
  return verdicts.every(({ isGood }) => isGood);
}

const { values } = parseArgs({ options: { seconds: { type: 'string', default: '600' } } });
const seconds = Number(values.seconds);
if (seconds > 0 && seconds <= MAX_SECONDS) {
  process.exitCode = (await Lab.run((lab) => soak(lab, seconds))) ? 0 : 1;
} else {
  console.error(`error: the duration must be from 1 to ${MAX_SECONDS} seconds`);
  process.exitCode = 2;
}
