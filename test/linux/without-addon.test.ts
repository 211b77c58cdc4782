// A machine with no compiler installs the package without its addon.

import { spawnSync } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CHECKOUT } from '../../lab/paths.js';
import { scratchDirectory } from '../../stack/testing/scratch.js';

test('help is given, and the library imported, until something needs the addon', () => {
  const cwd = scratchDirectory();
  for (const path of ['package.json', 'dist/lib', 'dist/bin', 'scripts/npm']) {
    cpSync(join(CHECKOUT, path), join(cwd, path), { recursive: true });
  }
  symlinkSync(join(CHECKOUT, 'node_modules'), join(cwd, 'node_modules'));
  const node = (...args: string[]) => spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });

  expect(node('dist/bin/podrouter', '--help')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('doctor'),
  });
  const script = `const { Stack, TapDriver } = await import('podrouter');
    console.log(new Stack().instances.default.name);
    new TapDriver('tap0');`;
  expect(node('--input-type=module', '-e', script)).toMatchObject({
    stdout: 'default\n',
    stderr: expect.stringContaining('podrouter.node'),
  });
});
