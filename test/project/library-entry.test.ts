import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { CHECKOUT } from '../../lab/paths.js';
import * as library from '../../stack/index.js';

test.each(["import('podrouter')", "Promise.resolve(require('podrouter'))"])(
  'scripts/npm/index.js gives %s every export of stack/index.ts',
  (load) => {
    const script = `${load}.then((all) => console.log(Object.keys(all).filter((key) => all[key]).join()))`;
    const names = execFileSync(process.execPath, ['-e', script], { cwd: CHECKOUT });
    expect(String(names).trim().split(',').sort()).toEqual(Object.keys(library).sort());
  },
);
