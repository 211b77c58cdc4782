import { Command, InvalidArgumentError, Option } from 'commander';
import { Lab } from '../lab/index.js';
import { idleCpu } from './measures/idle-cpu.js';
import { tcpThroughput } from './measures/tcp-throughput.js';
import type { Measure, Peer, Rig } from './model.js';
import { podrouter } from './peers/podrouter.js';
import { ptp } from './peers/ptp.js';
import { describeMachine, formatMeasure } from './report.js';
import { interleave, summarise } from './sampling.js';

const PEERS: Peer[] = [podrouter, ptp];
const MEASURES: Measure[] = [tcpThroughput, idleCpu];

interface Settings {
  rounds: number;
  seconds: number;
  only?: string[];
}

function wholeNumberUpTo(maximum: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= maximum) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from 1 to ${maximum}.`);
  };
}

function readSettings(): Settings {
  const names = MEASURES.map((measure) => measure.name);
  return new Command("make bench BENCH='[options]'")
    .usage(' ')
    .option('--rounds <count>', 'samples of each peer', wholeNumberUpTo(100), 5)
    .option('--seconds <count>', 'length of a sample', wholeNumberUpTo(60), 4)
    .addOption(new Option('--only <measures...>', 'take only these').choices(names))
    .parse()
    .opts<Settings>();
}

async function benchmark(labs: Lab[], { rounds, seconds, only }: Settings): Promise<void> {
  console.log(describeMachine());
  console.log(`Medians (least to most) of ${rounds} interleaved samples of ${seconds} s`);
  const rigs: (Rig & { peer: string })[] = [];
  for (const [index, peer] of PEERS.entries()) {
    rigs.push({ peer: peer.name, ...(await peer.setUp(labs[index])) });
  }

  for (const measure of MEASURES.filter(({ name }) => only?.includes(name) ?? true)) {
    const subjects = rigs.filter((rig) => measure.appliesTo?.(rig) ?? true);
    const samples = await interleave(subjects, rounds, (rig) => measure.sample(rig, seconds));
    const rows = subjects.map(({ peer }, index) => ({ peer, ...summarise(samples[index]) }));
    console.log(`\n${formatMeasure(measure, rows)}`);
  }
}

const settings = readSettings();
const labs = PEERS.map(() => new Lab());
try {
  await benchmark(labs, settings);
} finally {
  await Promise.all(labs.map((lab) => lab.close()));
}
