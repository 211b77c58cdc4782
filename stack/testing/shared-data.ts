import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { TestContext } from 'vitest';

/** The path of a public data file, which is kept beside the checkout. CI must have it. */
export function sharedData(context: TestContext, name: string) {
  const path = fileURLToPath(new URL(`../../../shared/data/${name}`, import.meta.url));
  const absent = `../shared/data/${name} is absent`;
  if (!existsSync(path) && process.env.CI) throw new Error(absent);
  context.skip(!existsSync(path), absent);
  return path;
}
