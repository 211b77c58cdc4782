import { appendFileSync } from 'node:fs';
import type { Reporter } from 'vitest/node';

/** Appends each test's outcome to the file TEST_TALLY, for .ci/run to count over all its stages. */
export const tallyReporter: Reporter = {
  onTestCaseResult(test) {
    const tally = process.env.TEST_TALLY;
    if (tally) appendFileSync(tally, `${test.result().state} ${test.fullName}\n`);
  },
};
