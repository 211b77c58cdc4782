import { expect, test } from 'vitest';
import { formatJson, formatTable } from './terminal.js';

const HOSTILE = 'a\u001b[2J\n\u009b\u202e\u{e0041}b';

test('a table is aligned, and its cells stay text', () => {
  expect(formatTable([['NAME', 'N'], [HOSTILE, 1], ['c']]).split('\n')).toEqual([
    `NAME${' '.repeat(39)}N`,
    String.raw`a\u001b[2J\u000a\u009b\u202e\udb40\udc41b  1`,
    'c',
  ]);
});

test('JSON is plain ASCII for such a name, and parses back to it', () => {
  const text = formatJson({ name: HOSTILE });
  expect(text).toMatch(/^[ -~\n]+$/);
  expect(JSON.parse(text)).toEqual({ name: HOSTILE });
});
