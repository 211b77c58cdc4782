/** A benchmark is every measure taken on every peer. Each is one file, listed in main.ts. */
import type { Lab, Pod } from '../lab/index.js';

/** Two pods on one node, joined by the datapath under test. */
export interface Rig {
  client: Pod;
  server: Pod;
  /** The process that forwards, unless the kernel does. */
  daemonPid?: number;
}

export interface Peer {
  name: string;
  setUp(lab: Lab): Promise<Rig>;
}

export interface Measure {
  /** What `--only` takes. */
  name: string;
  title: string;
  unit: string;
  /** By default, to every rig. */
  appliesTo?(rig: Rig): boolean;
  sample(rig: Rig, seconds: number): Promise<number>;
}
