// Builds what an installed npm package lacks: the addon, which suits one architecture and is never
// packed, and the JavaScript, if the package came from git. Lifecycle scripts cannot do it. npm may
// be told not to run them, and with even a `prepare` script, npm 11's global install from git ends
// as a link to a deleted clone.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** Written last, so that an interrupted build is done again. */
const LIBRARY_STAMP = join(ROOT, 'dist/lib/.built');

export function ensureLibrary() {
  if (existsSync(LIBRARY_STAMP)) return;
  const typescript = createRequire(import.meta.url).resolve('typescript/package.json');
  // No lock file pins the dependencies' types here, and a change in them must not stop a user.
  const compile = [join(typescript, '../bin/tsc'), '--noCheck'];
  if (!mayBuild('its TypeScript') || !run(process.execPath, ...compile)) process.exit(1);
  writeFileSync(LIBRARY_STAMP, '');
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
