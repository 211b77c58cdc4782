// Builds what an installed npm package lacks: the addon, which suits one architecture and is never
// packed, and the JavaScript, if the package came from git. Lifecycle scripts cannot do it. npm may
// be told not to run them, and with even a `prepare` script, npm 11's global install from git ends
// as a link to a deleted clone.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const LIBRARY = join(ROOT, 'dist/lib');
const STAMP = '.built';

/** Throws if there is no library and none can be built. Several processes may call it at once. */
export function buildLibrary() {
  if (isBuilt()) return;
  if (!isWritable()) throw new Error(ownerMustRun('its TypeScript'));
  console.error('podrouter is compiling its TypeScript, once.');
  const typescript = createRequire(import.meta.url).resolve('typescript/package.json');
  fs.mkdirSync(join(ROOT, 'dist'), { recursive: true });
  const draft = fs.mkdtempSync(`${LIBRARY}-`);
  try {
    // No lock file pins the dependencies' types here, and a change in them must not stop a user.
    if (!run(process.execPath, join(typescript, '../bin/tsc'), '--noCheck', '--outDir', draft)) {
      throw new Error('podrouter could not compile its TypeScript');
    }
    fs.writeFileSync(join(draft, STAMP), '');
    fs.chmodSync(draft, fs.statSync(ROOT).mode);
    publish(draft);
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
}

/** For a command, which ends with a plain message instead. */
export function ensureLibrary() {
  try {
    buildLibrary();
  } catch (error) {
    console.error(error.message);
    process.exit(1);
  }
}

/** A failure is reported but not fatal, since commands such as `validate` need no addon. */
export function ensureAddon() {
  if (process.platform !== 'linux' || fs.existsSync(join(ROOT, 'dist/native/podrouter.node')))
    return;
  if (!isWritable()) return console.error(ownerMustRun('its native addon'));
  console.error('podrouter is compiling its native addon, once.');
  run('/bin/sh', 'scripts/build-addon');
}

/** Most users of the library need no addon, so one that cannot be built is not worth a message. */
export function offerAddon() {
  if (fs.existsSync(join(ROOT, 'dist/native/podrouter.node')) || !isWritable()) return;
  if (spawnSync('/bin/sh', ['-c', 'command -v "${CC:-cc}"']).status === 0) ensureAddon();
}

/** By one rename, so that nobody loads a library that is half written. The first to finish wins. */
function publish(draft) {
  try {
    fs.renameSync(draft, LIBRARY);
  } catch {
    if (isBuilt()) return;
    // What a bare `tsc` left.
    fs.rmSync(LIBRARY, { recursive: true, force: true });
    fs.renameSync(draft, LIBRARY);
  }
}

function isBuilt() {
  return fs.existsSync(join(LIBRARY, STAMP));
}

function isWritable() {
  try {
    fs.accessSync(ROOT, fs.constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function ownerMustRun(what) {
  return `podrouter must compile ${what}. Run it once as the owner of ${ROOT}`;
}

/** Standard output is left to the command that the user asked for. */
function run(command, ...args) {
  return spawnSync(command, args, { cwd: ROOT, stdio: ['ignore', 2, 2] }).status === 0;
}
