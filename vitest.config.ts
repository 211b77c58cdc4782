import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['{stack,agent,cni,bench,examples}/**/*.test.ts'],
          testTimeout: 60_000,
        },
      },
      {
        test: {
          name: 'namespaces',
          include: ['test/**/*.test.ts'],
          exclude: ['test/apiserver/**'],
          testTimeout: 120_000,
          hookTimeout: 120_000,
          fileParallelism: false,
        },
      },
      {
        // Needs the Kubernetes programs, so `make e2e` runs it, and `make test` does not.
        test: {
          name: 'apiserver',
          include: ['test/apiserver/*.test.ts'],
          testTimeout: 120_000,
          hookTimeout: 300_000,
          fileParallelism: false,
        },
      },
    ],
  },
});
