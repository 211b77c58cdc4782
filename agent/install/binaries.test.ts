import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BINARY_SIGNATURE } from '../../cni/protocol.js';
import { scratchDirectory } from '../../stack/testing/scratch.js';
import { installBinaries, removeBinaries } from './binaries.js';

const release = (name: string, body = 'echo supportedVersions; exit') =>
  `#!/bin/sh\n${body}\n# ${name} ${BINARY_SIGNATURE}`;

function scratchNode() {
  const root = scratchDirectory();
  // As on k3s, the way to the folder leads through a link.
  fs.mkdirSync(join(root, '0123abcd/bin'), { recursive: true });
  fs.symlinkSync('0123abcd', join(root, 'current'));
  const folder = join(root, 'current/bin');
  const install = (content: string) => {
    fs.writeFileSync(join(root, 'source'), content);
    return installBinaries(join(root, 'source'), folder);
  };
  const read = (name: string) => fs.readFileSync(join(folder, name), 'utf8');
  return { folder, install, read, loopback: join(folder, 'loopback') };
}

test('a missing loopback is supplied, upgraded and removed with the binary', () => {
  const { folder, install, read, loopback } = scratchNode();
  install(release('one'));
  expect(install(release('two'))).toEqual([]);
  expect(fs.readdirSync(folder).map(read)).toEqual([release('two'), release('two')]);
  expect(fs.statSync(loopback).mode & 0o777).toBe(0o755);
  removeBinaries(folder);
  expect(fs.readdirSync(folder)).toEqual([]);
});

test.each<[string, (path: string) => void]>([
  ['file', (path) => fs.writeFileSync(path, 'the reference loopback plugin')],
  ['empty file', (path) => fs.writeFileSync(path, '')],
  ['link', (path) => fs.symlinkSync('/bin/sh', path)],
])("another's loopback stays, as a %s", (_kind, create) => {
  const { folder, install, loopback } = scratchNode();
  create(loopback);
  const { ino, mtimeMs } = fs.lstatSync(loopback);
  expect(install(release('one'))).toEqual([]);
  removeBinaries(folder);
  expect(fs.readdirSync(folder)).toEqual(['loopback']);
  expect(fs.lstatSync(loopback)).toMatchObject({ ino, mtimeMs });
});

test('a broken link in its place is reported', () => {
  const { install, loopback } = scratchNode();
  fs.symlinkSync('absent', loopback);
  expect(install(release('one'))).toEqual([expect.stringContaining('is a broken link')]);
});

test('an installer that writes over our loopback harms nothing, and keeps it', () => {
  const { folder, install, read, loopback } = scratchNode();
  install(release('one'));
  fs.writeFileSync(loopback, 'theirs');
  expect(read('podrouter')).toBe(release('one'));
  install(release('two'));
  removeBinaries(folder);
  expect(read('loopback')).toBe('theirs');
});

test.each([
  ['echo no memory >&2; exit 3', 'it ended with status 3: no memory'],
  ['kill -ILL $$', 'it ended with SIGILL'],
  ['exit 0', 'it ended with status 0'],
])('a binary that does `%s` replaces nothing', (body, cause) => {
  const { folder, install, read } = scratchNode();
  install(release('one'));
  expect(() => install(release('two', body))).toThrow(`does not run on this node: ${cause}`);
  expect(fs.readdirSync(folder).map(read)).toEqual([release('one'), release('one')]);
});
