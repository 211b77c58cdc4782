/** Packs the CNI binary, the addon and a Node.js runtime into the one file dist/cni/podrouter. */
import { buildSync } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { ADDON_NAME } from '../stack/linux/addon.js';

const OUTPUT = 'dist/cni/podrouter';
const WORK = 'dist/cni-build';
const BUNDLE = `${WORK}/podrouter.cjs`;
const ADDON = `dist/native/${ADDON_NAME}`;
const FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2';

function run(command: string, ...args: string[]): void {
  execFileSync(command, args, { stdio: 'pipe' });
}

function bundle(): void {
  buildSync({
    entryPoints: ['cni/main.ts'],
    outfile: BUNDLE,
    bundle: true,
    platform: 'node',
    target: 'node20',
    // A single executable runs only CommonJS, and takes the addon from its assets, not by path.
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

function pack(): void {
  const node = selfContainedNode();
  const [config, blob, executable] = ['sea.json', 'sea.blob', 'podrouter'].map(
    (name) => `${WORK}/${name}`,
  );
  fs.writeFileSync(
    config,
    JSON.stringify({
      main: BUNDLE,
      output: blob,
      assets: { [ADDON_NAME]: ADDON },
      useCodeCache: true,
      disableExperimentalSEAWarning: true,
    }),
  );
  run(node, '--experimental-sea-config', config);
  fs.copyFileSync(node, executable);
  fs.chmodSync(executable, 0o755);
  run('node_modules/.bin/postject', executable, 'NODE_SEA_BLOB', blob, '--sentinel-fuse', FUSE);
  fs.mkdirSync(dirname(OUTPUT), { recursive: true });
  fs.renameSync(executable, OUTPUT);
}

/** Packing takes seconds, and most edits to the tree change nothing that goes in. */
function packIfChanged(): void {
  const hash = createHash('sha256').update(process.version);
  for (const input of [BUNDLE, ADDON, process.argv[1]]) hash.update(fs.readFileSync(input));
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
