// The npm package, installed outside the checkout. Installing needs the npm registry, so this file
// runs with the machine's network. `podrouter demo` makes its own private namespaces.

import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { run } from '../../e2e/command.js';
import { CHECKOUT } from '../../lab/paths.js';
import { Process } from '../../lab/process.js';

const work = mkdtempSync(join(tmpdir(), 'podrouter-package-'));
const repository = join(work, 'repository');
const sources = { tarball: '', 'unbuilt tarball': '', 'git URL': `git+file://${repository}` };

const runIn = (folder: string, ...argv: string[]) => run(['env', '-C', folder, ...argv]);

/** A repository of the working tree as it is, committed or not, with nothing built. */
async function copyCheckout() {
  const files = await runIn(
    CHECKOUT,
    'git',
    'ls-files',
    '--cached',
    '--others',
    '--exclude-standard',
  );
  for (const file of files.split('\n').filter((name) => existsSync(join(CHECKOUT, name)))) {
    cpSync(join(CHECKOUT, file), join(repository, file), { verbatimSymlinks: true });
  }
  const git = (...args: string[]) => runIn(repository, 'git', ...args);
  await git('init');
  await git('add', '--all');
  await git('-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '-m', 'Copy');
}

beforeAll(async () => {
  await copyCheckout();
  const name = await runIn(CHECKOUT, 'npm', 'pack', '--silent', '--pack-destination', work);
  sources.tarball = join(work, name);
  sources['unbuilt tarball'] = join(repository, await runIn(repository, 'npm', 'pack', '--silent'));
});

afterAll(() => rmSync(work, { recursive: true, force: true }));

/** Gives the folder that holds the package's commands. */
async function install(source: string, flags: string) {
  const prefix = mkdtempSync(join(work, 'prefix-'));
  const quick = ['--prefer-offline', '--no-audit', '--no-fund'];
  await runIn(prefix, 'npm', 'install', '--prefix', prefix, ...quick, ...flags.split(' '), source);
  return join(prefix, flags.includes('--global') ? 'bin' : 'node_modules/.bin');
}

test.each([
  ['tarball', '--global --ignore-scripts'],
  ['git URL', '--global --ignore-scripts=false'],
  ['git URL', '--ignore-scripts'],
] as const)('the demo runs from a %s, installed with %s', async (source, flags) => {
  const bin = await install(sources[source], flags);
  expect(await runIn(work, join(bin, 'podrouter'), 'demo')).toMatch(/All \d+ claims held/);
  expect(await runIn(work, join(bin, 'kubectl-podrouter'), '--help')).toContain(
    'kubectl podrouter',
  );
});

test.each(['git URL', 'unbuilt tarball'] as const)(
  'the first use of a %s can be an import, by several programs at once',
  async (source) => {
    const bin = await install(sources[source], '--ignore-scripts');
    const root = join(bin, '../podrouter');
    expect(existsSync(join(root, 'dist'))).toBe(false);
    const scripts = [
      ['--input-type=module', '-e', "import { Stack } from 'podrouter'; console.log(Stack.name)"],
      ['-p', "require('podrouter').Stack.name"],
    ];
    const printed = await Promise.all(scripts.map((args) => runIn(bin, process.execPath, ...args)));
    expect(printed).toEqual(['Stack', 'Stack']);
    expect(readdirSync(join(root, 'dist'))).toEqual(['lib', 'native']);
    expect(readdirSync(join(root, 'dist/native'))).toEqual(['podrouter.node']);
  },
);

test('the tarball holds the licence and the library, but no test or machine code', async () => {
  const files = (await run(['tar', '-tzf', sources.tarball])).split('\n');
  expect(files).toContain('package/LICENSE');
  expect(files).toContain('package/dist/lib/stack/index.d.ts');
  expect(files.filter((file) => /\.test\.|\/testing\/|dist\/(native|cni)\//.test(file))).toEqual(
    [],
  );
});

test('a bare machine can import the library, and is told what the demo lacks', async () => {
  const bin = await install(sources.tarball, '--ignore-scripts');
  expect(readdirSync(join(bin, '..'))).not.toContain('vitest');

  const PATH = join(work, 'bare');
  mkdirSync(PATH);
  symlinkSync(process.execPath, join(PATH, 'node'));
  symlinkSync('/usr/bin/dirname', join(PATH, 'dirname'));
  const script = "import('podrouter').then(({ Stack }) => console.log(Stack.name))";
  const importer = new Process(['env', '-C', bin, `PATH=${PATH}`, 'node', '-e', script], {});
  expect(await importer.finished).toEqual({ code: 0, stdout: 'Stack\n', stderr: '' });

  const demo = new Process(['env', `PATH=${PATH}`, join(bin, 'podrouter'), 'demo'], {});
  const { code, stderr } = await demo.finished;
  expect(stderr).toContain('needs a C compiler');
  expect(stderr).toMatch(/the demo needs .*ping.*apt-get install .*iputils-ping/);
  expect(code).toBe(1);
});
