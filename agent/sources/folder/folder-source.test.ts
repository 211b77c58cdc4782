import { mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import { stringify } from 'yaml';
import { scratchDirectory } from '../../../stack/testing/scratch.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { membershipOf } from '../../resources/membership.js';
import { doc } from '../../resources/testing/documents.js';
import { recordingLog } from '../../testing/log.js';
import { FolderSource } from './folder-source.js';
import { Manifest } from './manifest.js';
import { ManifestParser, SMALL_FILE_BYTES } from './parser.js';

const blue = (...namespaces) => stringify(doc('RoutingInstance', 'blue', { namespaces }));
const web = { namespace: 'shop', name: 'web' };

async function watching(
  files: Record<string, string>,
  folder = scratchDirectory(),
  stateDir = scratchDirectory(),
  parser?: ManifestParser,
) {
  const write = (name, text) => writeFileSync(join(folder, name), text);
  for (const [name, text] of Object.entries(files)) write(name, text);
  const log = recordingLog();
  const source = new FolderSource(folder, stateDir, log, parser);
  onTestFinished(() => source.stop());
  await source.start();
  return {
    source,
    folder,
    stateDir,
    write,
    logged: () => log.lines.join('\n'),
    namespaces: () => source.store.get(RoutingInstance, 'blue')?.spec.namespaces,
    membership: (namespace) => membershipOf(source.store, namespace).type,
    caughtUp: () => source.confirmPod(web),
  };
}

test('follows files as they are added, changed and deleted', async () => {
  const { folder, write, namespaces } = await watching({});
  write('blue.yaml', blue('shop'));
  await expect.poll(namespaces).toEqual(['shop']);
  write('blue.yaml', blue('bank'));
  await expect.poll(namespaces).toEqual(['bank']);
  rmSync(join(folder, 'blue.yaml'));
  await expect.poll(namespaces).toBeUndefined();
});

test.each([
  ['an invalid field', blue('Bank'), 'blue.yaml:7: RoutingInstance blue: spec.namespaces[0]'],
  ['a syntax error', `${blue('bank')}  [`, 'not valid YAML'],
  ['a file cut short', blue('bank').slice(0, 50), 'has no kind'],
  ['a mistyped name', blue('bank').replace('blue', 'Blue'), 'metadata.name'],
  ['a truncated file', '', 'the file is empty'],
])('after %s the last good version stays, also across a restart', async (_, text, cause) => {
  const first = await watching({ 'blue.yaml': blue('shop') });
  first.write('blue.yaml', text);
  await expect.poll(first.logged).toContain(cause);
  expect(first.namespaces()).toEqual(['shop']);
  await first.source.stop();

  const second = await watching({}, first.folder, first.stateDir);
  expect(second.namespaces()).toEqual(['shop']);
  expect(second.membership('other')).toBe('default');
  second.write('blue.yaml', blue('bank'));
  await expect.poll(second.namespaces).toEqual(['bank']);
  expect(second.source.store.refusals(RoutingInstance)).toEqual([]);
});

const green = stringify(doc('RoutingInstance', 'green', { namespaces: ['lab'] }));

test.each([
  ['no --- between them', `${blue('shop')}${green}`],
  ['both broken', `${blue('shop')}  ]\n---\n${green}  ]\n`],
  ['a wrong encoding', Buffer.from(`${blue('shop')}--- # é\n${green}`, 'latin1')],
])('a new instance beside a good one, with %s, keeps its pods out of default', async (_, text) => {
  const { write, membership, caughtUp } = await watching({ 'all.yaml': blue('shop') });
  expect(membership('lab')).toBe('default');
  write('all.yaml', text);
  await caughtUp();
  expect(['shop', 'lab'].map(membership)).toEqual(['instance', 'undecided']);
});

test('a file deleted while the agent was down is not brought back', async () => {
  const { source, folder, stateDir } = await watching({ 'blue.yaml': blue('shop') });
  await source.stop();
  rmSync(join(folder, 'blue.yaml'));
  expect((await watching({}, folder, stateDir)).namespaces()).toBeUndefined();
});

test('with no last good version, a broken instance keeps its namespace out of default', async () => {
  const stateDir = scratchDirectory();
  writeFileSync(join(stateDir, 'last-good-manifests.json'), '{"format": 2}');
  const { write, membership, logged } = await watching(
    { 'blue.yaml': `${blue('shop')}  [` },
    undefined,
    stateDir,
  );
  expect(logged()).toContain('its format is 2, and this release reads 1');
  expect(membership('shop')).toBe('undecided');
  write('blue.yaml', blue('shop'));
  await expect.poll(() => membership('shop')).toBe('instance');
});

test('of two files that disagree, neither wins by its name', async () => {
  const running = await watching({ 'm.yaml': blue('shop') });
  running.write('a.yaml', blue('bank'));
  await expect.poll(running.logged).toContain('is declared differently at');
  expect(running.namespaces()).toEqual(['shop']);
  const fresh = await watching({}, running.folder);
  expect(['shop', 'bank', 'other'].map(fresh.membership)).toEqual([
    'undecided',
    'undecided',
    'default',
  ]);
});

test("an editor's save and temporaries change nothing", async () => {
  const { source, folder, write, caughtUp, logged } = await watching({ 'blue.yaml': blue('shop') });
  const listener = vi.fn();
  source.store.onChange(RoutingInstance, listener);
  for (const name of ['.blue.yaml.swp', '#blue.yaml#', 'blue.yaml.tmp', '4913']) write(name, '[');
  symlinkSync('user@host.1', join(folder, '.#blue.yaml'));
  renameSync(join(folder, 'blue.yaml'), join(folder, 'blue.yaml~'));
  const noticed = caughtUp();
  write('blue.yaml', `# saved\n${blue('shop')}`);
  await noticed;
  expect(listener).not.toHaveBeenCalled();
  expect(logged()).toBe('');
});

test("follows a ConfigMap's swap of its data link", async () => {
  const folder = scratchDirectory();
  const project = (version, text) => {
    mkdirSync(join(folder, version));
    writeFileSync(join(folder, version, 'blue.yaml'), text);
    symlinkSync(version, join(folder, '..data_tmp'));
    renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
  };
  project('..1', blue('shop'));
  symlinkSync('..data/blue.yaml', join(folder, 'blue.yaml'));
  const { namespaces } = await watching({}, folder);
  expect(namespaces()).toEqual(['shop']);
  project('..2', blue('bank'));
  rmSync(join(folder, '..1'), { recursive: true });
  await expect.poll(namespaces).toEqual(['bank']);
});

test('a folder that vanishes deletes nothing, and is followed when it returns', async () => {
  const { folder, write, namespaces, caughtUp } = await watching({ 'blue.yaml': blue('shop') });
  rmSync(folder, { recursive: true });
  await expect(caughtUp()).rejects.toThrow('cannot read the manifests folder');
  expect(namespaces()).toEqual(['shop']);
  mkdirSync(folder);
  write('blue.yaml', blue('bank'));
  await expect.poll(namespaces).toEqual(['bank']);
});

test('confirmPod sees a file written just before it', async () => {
  const { source, write, caughtUp } = await watching({});
  expect(await caughtUp()).toBeUndefined();
  write('web.json', JSON.stringify(doc('Pod', 'shop/web', {}, { uid: 'one' })));
  expect((await caughtUp())?.metadata.uid).toBe('one');
  expect(await source.confirmPod({ ...web, uid: 'two' })).toBeUndefined();
});

test('confirmPod refuses a pod whose manifest is invalid', async () => {
  const { caughtUp } = await watching({
    'web.yaml': stringify(doc('Pod', 'shop/web', {}, { lables: {} })),
  });
  await expect(caughtUp()).rejects.toThrow('metadata.lables');
});

/** A thread cannot load TypeScript, so its script is compiled first. */
function threadedParser(outfile = join(scratchDirectory(), 'thread.cjs')) {
  const entryPoints = [fileURLToPath(new URL('parser-thread.ts', import.meta.url))];
  buildSync({ entryPoints, bundle: true, platform: 'node', outfile });
  return new ManifestParser(pathToFileURL(outfile));
}

const large = (text) => `${text}#${'.'.repeat(SMALL_FILE_BYTES)}\n`;

/** Runs `action` once, when the parser has been handed a file and has not answered. */
function whileParsing(parser: ManifestParser, action: () => void) {
  const parse = parser.parse.bind(parser);
  vi.spyOn(parser, 'parse').mockImplementationOnce((...request) => {
    const parsing = parse(...request);
    action();
    return parsing;
  });
}

test('a large file is parsed on another thread, with the same result', async () => {
  const sample = readFileSync(new URL('fixtures/every-kind.yaml', import.meta.url), 'utf8');
  const faulty = `${blue('Bank')}---\n${green}  ]\n---\napiVersion: v1\nkind: Event\n`;
  const text = large(`${sample}---\n`.repeat(10) + faulty);
  const expected = Manifest.read('m.yaml', () => text);
  const parser = threadedParser();
  const readHere = vi.spyOn(Manifest, 'read');
  onTestFinished(() => {
    readHere.mockRestore();
    return parser.release();
  });
  expect(await parser.parse('m.yaml', Buffer.from(text))).toStrictEqual(expected);
  expect(readHere).not.toHaveBeenCalled();
});

test('confirmPod sees a file written while a large one was being parsed', async () => {
  const parser = threadedParser();
  const { write, caughtUp, namespaces } = await watching({}, undefined, undefined, parser);
  const confirmed = new Promise<any>((resolve) =>
    whileParsing(parser, () => {
      write('web.json', JSON.stringify(doc('Pod', 'shop/web', {}, { uid: 'one' })));
      resolve(caughtUp());
    }),
  );
  write('blue.yaml', large(blue('shop')));
  expect((await confirmed)?.metadata.uid).toBe('one');
  expect(namespaces()).toEqual(['shop']);
});

test('a file that is rewritten after it was listed is read only once it is still', async () => {
  const [parser, folder] = [threadedParser(), scratchDirectory()];
  const path = join(folder, 'b.yaml');
  whileParsing(parser, () => writeFileSync(path, ''));
  // The writer finishes just after the reader has come to the truncated file.
  const unreadable = Manifest.unreadable.bind(Manifest);
  const spy = vi.spyOn(Manifest, 'unreadable').mockImplementationOnce((...failure) => {
    writeFileSync(path, blue('bank'));
    return unreadable(...failure);
  });
  onTestFinished(() => spy.mockRestore());
  const files = { 'a.yaml': large(green), 'b.yaml': blue('shop') };
  const { namespaces, logged } = await watching(files, folder, undefined, parser);
  expect([namespaces(), logged()]).toEqual([['bank'], '']);
});

test('while the thread cannot run, all stays in force and new pods wait', async () => {
  const script = join(scratchDirectory(), 'thread.cjs');
  const parser = new ManifestParser(pathToFileURL(script));
  const running = await watching({ 'blue.yaml': blue('shop') }, undefined, undefined, parser);
  running.write('blue.yaml', large(blue('bank')));
  await expect(running.caughtUp()).rejects.toThrow(/parsing .*blue.yaml: Cannot find module/);
  expect(running.namespaces()).toEqual(['shop']);
  threadedParser(script);
  await expect.poll(running.namespaces).toEqual(['bank']);
});

test('stopping abandons a parse, and applies none of it', async () => {
  const parser = threadedParser();
  const { source, write, namespaces, logged } = await watching({}, undefined, undefined, parser);
  const stopped = new Promise((resolve) => whileParsing(parser, () => resolve(source.stop())));
  write('blue.yaml', large(blue('shop')));
  await stopped;
  expect([namespaces(), logged()]).toEqual([undefined, '']);
});
