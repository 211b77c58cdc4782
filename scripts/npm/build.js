// Builds what an installed npm package lacks. That cannot be left to install scripts, which npm may
// be told not to run: a package from git then arrives as bare sources. The addon is never packed,
// because it suits one architecture.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** Written last, so that an interrupted build is done again. */
const LIBRARY_STAMP = join(ROOT, 'dist/lib/.built');

export function buildLibrary() {
  const typescript = createRequire(import.meta.url).resolve('typescript/package.json');
  // No lock file pins the dependencies' types here, and a change in them must not stop a user.
  const built = run(process.execPath, join(typescript, '../bin/tsc'), '--noCheck');
  if (!built) fail('tsc failed');
  writeFileSync(LIBRARY_STAMP, '');
}

export function ensureLibrary() {
  if (existsSync(LIBRARY_STAMP)) return;
  if (!mayBuild('its TypeScript')) process.exit(1);
  buildLibrary();
}

/** A failure is reported but not fatal, since commands such as `validate` need no addon. */
export function ensureAddon() {
  if (process.platform !== 'linux' || existsSync(join(ROOT, 'dist/native/podrouter.node'))) return;
  if (mayBuild('its native addon')) run('/bin/sh', 'scripts/build-addon');
}

function mayBuild(what) {
  try {
    accessSync(ROOT, constants.W_OK);
  } catch {
    console.error(`podrouter must compile ${what}. Run it once as the owner of ${ROOT}`);
    return false;
  }
  console.error(`podrouter is compiling ${what}, once.`);
  return true;
}

/** Standard output is left to the command that the user asked for. */
function run(command, ...args) {
  return spawnSync(command, args, { cwd: ROOT, stdio: ['ignore', 2, 2] }).status === 0;
}

function fail(cause) {
  console.error(`error: ${cause}`);
  process.exit(1);
}
