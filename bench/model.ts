import type { Summary } from './sampling.js';

export interface Settings {
  /** How many samples to take of each subject. */
  rounds: number;
  /** How long a sample lasts, where it has a length. */
  seconds: number;
  /** A file of prefixes, for the studies of route tables. */
  prefixes?: string;
}

export interface Row extends Summary {
  label: string;
}

/** One figure, for several subjects. Reports compare the first row with each of the others. */
export interface Table {
  title: string;
  unit: string;
  better?: 'higher' | 'lower';
  rows: Row[];
  /** False where the rows are not rivals, so that a ratio would mean nothing. */
  compared?: boolean;
}

/** A part of the benchmark, listed in studies.ts. It cleans up after itself. */
export interface Study {
  /** What `--only` takes. */
  name: string;
  /** Debian packages, which are installed only if the study is to run. */
  packages?: string[];
  run(settings: Settings): Promise<Table[]>;
}
