/** Packs the plugin, the addon, Node.js and its libraries into the one file dist/cni/podrouter. */
import { buildSync } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { writePack } from '../cni/launcher/pack.js';
import { ADDON_NAME } from '../stack/linux/addon.js';

const OUTPUT = 'dist/cni/podrouter';
const WORK = 'dist/cni-build';
const BUNDLE = `${WORK}/podrouter.cjs`;
const ADDON = `dist/native/${ADDON_NAME}`;
const LAUNCHER = 'cni/launcher/launcher.c';
const FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2';

function run(command: string, ...args: string[]): string {
  return execFileSync(command, args, { stdio: 'pipe', encoding: 'utf8' });
}

function bundle(): void {
  buildSync({
    entryPoints: ['cni/main.ts'],
    outfile: BUNDLE,
    bundle: true,
    platform: 'node',
    target: 'node20',
    // A single executable runs only CommonJS, and the launcher tells it where the addon is.
    format: 'cjs',
    logOverride: { 'empty-import-meta': 'silent' },
  });
}

/** A distribution's `node` is a stub around libnode.so, so then npm supplies a whole one. */
function selfContainedNode(): string {
  if (fs.readFileSync(process.execPath).includes(FUSE)) return process.execPath;
  const name = `node-linux-${process.arch}`;
  run('npm', 'install', '--no-save', '--prefix', WORK, `${name}@${process.versions.node}`);
  return `${WORK}/node_modules/${name}/bin/node`;
}

/** Node.js with the bundle inside, as a single executable. */
function buildProgram(node: string): Buffer {
  const [config, blob, executable] = ['sea.json', 'sea.blob', 'program'].map(
    (name) => `${WORK}/${name}`,
  );
  fs.writeFileSync(
    config,
    JSON.stringify({
      main: BUNDLE,
      output: blob,
      useCodeCache: true,
      disableExperimentalSEAWarning: true,
    }),
  );
  run(node, '--experimental-sea-config', config);
  fs.copyFileSync(node, executable);
  fs.chmodSync(executable, 0o755);
  run('node_modules/.bin/postject', executable, 'NODE_SEA_BLOB', blob, '--sentinel-fuse', FUSE);
  const program = fs.readFileSync(executable);
  fs.rmSync(executable);
  return program;
}

/** Position-independent, because Node.js wants the addresses that a plain executable would take. */
function buildLauncher(): Buffer {
  const output = `${WORK}/launcher`;
  const [compiler, ...options] = (process.env.CC || 'cc').split(' ');
  const flags = '-O2 -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Werror -fPIE -static-pie -s';
  run(compiler, ...options, ...flags.split(' '), '-o', output, LAUNCHER);
  return fs.readFileSync(output);
}

/** The loader and the libraries that these files are linked with on this machine. */
function dependenciesOf(...files: string[]): { loader: string; libraries: string[] } {
  const listing = files.map((file) => run('ldd', file)).join('');
  const loader = /^\s*(\/\S*ld-linux\S*) /m.exec(listing)?.[1];
  if (!loader || listing.includes('not found')) {
    throw new Error(`the CNI binary is built on glibc, with all its libraries:\n${listing}`);
  }
  const libraries = [...listing.matchAll(/=> (\/\S+)/g)].map(([, path]) => path);
  return { loader, libraries: [...new Set(libraries)] };
}

/** What a host preloads is built for its own libc. No option turns the list off, so its name goes. */
function withoutHostPreloads(loader: Buffer): Buffer {
  const at = loader.indexOf('/etc/ld.so.preload\0');
  if (at < 0) throw new Error('the loader does not name /etc/ld.so.preload, so it is not glibc');
  return loader.fill(0, at, at + 1);
}

function pack(): void {
  const node = selfContainedNode();
  const { loader, libraries } = dependenciesOf(node, ADDON);
  const draft = `${WORK}/podrouter`;
  writePack(draft, {
    launcher: buildLauncher(),
    program: buildProgram(node),
    loader: withoutHostPreloads(fs.readFileSync(loader)),
    addon: fs.readFileSync(ADDON),
    libraries: libraries.map((path) => fs.readFileSync(path)),
  });
  fs.mkdirSync(dirname(OUTPUT), { recursive: true });
  fs.renameSync(draft, OUTPUT);
}

/** Packing takes seconds, and most edits to the tree change nothing that goes in. */
function packIfChanged(): void {
  const hash = createHash('sha256').update(process.version);
  const scripts = [process.argv[1], 'cni/launcher/pack.ts'];
  for (const input of [BUNDLE, ADDON, LAUNCHER, ...scripts]) hash.update(fs.readFileSync(input));
  const stamp = `${WORK}/inputs.sha256`;
  const inputs = hash.digest('hex');
  if ([OUTPUT, stamp].every(fs.existsSync) && fs.readFileSync(stamp, 'utf8') === inputs) {
    fs.utimesSync(OUTPUT, new Date(), new Date());
    return;
  }
  pack();
  fs.writeFileSync(stamp, inputs);
}

bundle();
packIfChanged();
