import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test, vi } from 'vitest';
import { scratchDirectory } from '../../../stack/testing/scratch.js';
import { validateCommand } from './validate-command.js';

async function validate(...paths) {
  const lines: string[] = [];
  for (const stream of ['log', 'error'] as const)
    vi.spyOn(console, stream).mockImplementation((line) => lines.push(line));
  await validateCommand().parseAsync(paths, { from: 'user' });
  vi.restoreAllMocks();
  const status = process.exitCode ?? 0;
  process.exitCode = undefined;
  return { status, output: lines.join('\n') };
}

test('lists the valid objects of a folder', async () => {
  const { status, output } = await validate(fileURLToPath(new URL('fixtures', import.meta.url)));
  expect(status).toBe(0);
  expect(output).toContain('every-kind.yaml: Pod shop/web is valid');
});

test('fails for a missing file', async () => {
  const path = join(scratchDirectory(), 'absent.yaml');
  expect(await validate(path)).toEqual({
    status: 1,
    output: `error: ${path}: no such file, or a broken link`,
  });
});

test('refuses input that never ends', async () => {
  expect(await validate('/dev/zero')).toEqual({
    status: 1,
    output: 'error: /dev/zero: the file is over the limit of 4 MiB: split it',
  });
});

test('shows control characters as text', async () => {
  const path = join(scratchDirectory(), 'a.json');
  writeFileSync(
    path,
    JSON.stringify({ apiVersion: 'v1', kind: 'Node', metadata: { name: '\x1b[2J' } }),
  );
  const { status, output } = await validate(path);
  expect(status).toBe(1);
  expect(output).toContain('Node \\u001b[2J: metadata.name');
});
