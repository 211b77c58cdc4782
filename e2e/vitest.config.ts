import { defineConfig } from 'vitest/config';
import { tallyReporter } from '../test/testing/tally-reporter.js';

/** The stages share one cluster, so they run in this order, and one file at a time. */
const STAGES = [
  { name: 'install', include: ['{image,install}.test.ts'] },
  { name: 'scenarios', include: ['scenarios/*.test.ts'], setupFiles: ['testing/installed.ts'] },
  { name: 'conformance', include: ['conformance/*.test.ts'], setupFiles: ['testing/installed.ts'] },
  { name: 'uninstall', include: ['uninstall.test.ts'], setupFiles: ['testing/installed.ts'] },
];

export default defineConfig({
  test: {
    root: import.meta.dirname,
    globalSetup: 'testing/global-setup.ts',
    reporters: ['verbose', tallyReporter],
    teardownTimeout: 120_000,
    projects: STAGES.map((stage, index) => ({
      test: {
        ...stage,
        root: import.meta.dirname,
        sequence: { groupOrder: index + 1 },
        fileParallelism: false,
        testTimeout: 360_000,
        hookTimeout: 360_000,
        expect: { poll: { timeout: 90_000, interval: 500 } },
      },
    })),
  },
});
