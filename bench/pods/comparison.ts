/** Studies that take one measure of traffic between two pods, on several datapaths. */
import { type Host, Lab } from '../../lab/index.js';
import type { Settings, Study, Table } from '../model.js';
import { interleave, summarise } from '../sampling.js';

/** Two pods, joined by the datapath under test. */
export interface Rig {
  client: Host;
  server: Host;
  /** The server's. */
  address: string;
  /** The process that forwards, unless the kernel does. */
  daemonPid?: number;
  /** Work that is repeated for as long as each sample lasts. */
  disturb?(): Promise<void>;
}

export interface Peer {
  name: string;
  packages?: string[];
  setUp(lab: Lab): Promise<Rig>;
}

export interface Measure {
  packages?: string[];
  figures: Omit<Table, 'rows'>[];
  /** Gives one value for each figure. */
  sample(rig: Rig, seconds: number): Promise<number[]>;
}

export interface Comparison {
  name: string;
  /** Added to each title. */
  circumstance?: string;
  measure: Measure;
  peers: Peer[];
}

export function compare(comparison: Comparison): Study {
  const { name, measure, peers } = comparison;
  return {
    name,
    packages: [measure, ...peers].flatMap((each) => each.packages ?? []),
    run: (settings) => withRigs(peers, [], (rigs) => tabulate(comparison, rigs, settings)),
  };
}

/** Each peer gets a lab of its own, and all stand at once so that their samples can alternate. */
function withRigs<T>(peers: Peer[], rigs: Rig[], use: (rigs: Rig[]) => Promise<T>): Promise<T> {
  if (peers.length === 0) return use(rigs);
  const [peer, ...rest] = peers;
  return Lab.run(async (lab) => withRigs(rest, [...rigs, await peer.setUp(lab)], use));
}

async function tabulate(
  { circumstance, measure, peers }: Comparison,
  rigs: Rig[],
  { rounds, seconds }: Settings,
): Promise<Table[]> {
  const samples = await interleave(rigs, rounds, (rig) =>
    disturbed(rig, measure.sample(rig, seconds)),
  );
  return measure.figures.map((figure, column) => ({
    ...figure,
    title: [figure.title, circumstance].filter(Boolean).join(', '),
    rows: peers.map(({ name }, index) => ({
      label: name,
      ...summarise(samples[index].map((values) => values[column])),
    })),
  }));
}

async function disturbed<T>(rig: Rig, sampling: Promise<T>): Promise<T> {
  let finished = false;
  const finish = (): void => void (finished = true);
  sampling.then(finish, finish);
  while (rig.disturb && !finished) await rig.disturb();
  return sampling;
}
