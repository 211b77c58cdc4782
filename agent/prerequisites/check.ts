import type { Survey } from './survey.js';

/** One thing that a node must provide. */
export interface Check {
  /** The metric's label, and the row of `doctor`. */
  readonly name: string;
  /** What `doctor` says when it finds nothing. */
  readonly whenWell: string;
  /** Each problem says what pods lose, and how to mend it. Where there is doubt, there is none. */
  problems(survey: Survey): string[] | Promise<string[]>;
}
