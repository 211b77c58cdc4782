import { defineConfig } from 'vitest/config';
import { tallyReporter } from './test/testing/tally-reporter.js';

// `expect.poll` is how a test waits. Its deadlines allow for a busy machine.
export default defineConfig({
  test: {
    reporters: ['default', tallyReporter],
    projects: [
      {
        test: {
          name: 'unit',
          include: ['{stack,agent,cni,bench,examples,test/project}/**/*.test.ts'],
          testTimeout: 180_000,
          expect: { poll: { timeout: 40_000 } },
        },
      },
      {
        test: {
          name: 'namespaces',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{apiserver,differential,packaging,project}/**'],
          testTimeout: 300_000,
          expect: { poll: { timeout: 60_000 } },
          hookTimeout: 300_000,
          fileParallelism: false,
        },
      },
      {
        // Needs the Kubernetes programs, so `make e2e` runs it, and `make test` does not.
        test: {
          name: 'apiserver',
          include: ['test/apiserver/*.test.ts'],
          testTimeout: 120_000,
          expect: { poll: { timeout: 60_000 } },
          hookTimeout: 300_000,
          fileParallelism: false,
        },
      },
      {
        // Needs kube-proxy, so `make differential` runs it.
        test: {
          name: 'differential',
          include: ['test/differential/*.test.ts'],
          testTimeout: 120_000,
          expect: { poll: { timeout: 60_000, interval: 500 } },
          hookTimeout: 300_000,
        },
      },
      {
        // Needs the npm registry, so `make test-package` runs it.
        test: {
          name: 'package',
          include: ['test/packaging/*.test.ts'],
          testTimeout: 600_000,
          hookTimeout: 300_000,
        },
      },
    ],
  },
});
