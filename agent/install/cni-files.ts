/** Our file in the folder where a container runtime looks for its configuration. */
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ignoring } from '../../stack/linux/errno.js';
import { draftOf, replaceFile } from '../../stack/linux/replace-file.js';
import {
  adaptedToChain,
  type Conflist,
  formatConflist,
  parseConflist,
  withPodrouter,
} from './conflist.js';

/** Runtimes use the configuration whose name sorts first. */
export const CONFIGURATION = '05-podrouter.conflist';
/** Runtimes ignore these three by their endings. This one waits for the agent to be ready. */
export const PENDING = `${CONFIGURATION}.pending`;
/** Where Multus can be told to move it, once it has copied it into its own. */
const RENAMED = `${CONFIGURATION}.old`;
const INVALID = `${CONFIGURATION}.invalid`;

/** How the files of Multus and Istio name us, when they call us in turn. */
const DELEGATION = /"(type|clusterNetwork)"\s*:\s*"(podrouter|[^"]*05-podrouter\.conflist)"/;

/**
 * With `defer`, a node that has no configuration of ours yet gets it as `PENDING`. Returns the name
 * that it has, and warnings.
 */
export function installConfiguration(
  folder: string,
  stateDir: string,
  defer: boolean,
): { name: string; warnings: string[] } {
  mkdirSync(folder, { recursive: true });
  const found = [CONFIGURATION, PENDING, RENAMED].find((name) => existsSync(join(folder, name)));
  const warnings: string[] = [];
  let existing: Conflist | undefined;
  if (found) {
    const [path, aside] = [join(folder, found), join(folder, INVALID)];
    const text = readFileSync(path, 'utf8');
    try {
      existing = parseConflist(text);
    } catch (error) {
      // No runtime could use it either, and failing here would keep the agent from starting.
      write(aside, text);
      warnings.push(`${path} is invalid, and was copied to ${aside}: ${(error as Error).message}`);
    }
  }
  const name = defer && found !== CONFIGURATION ? PENDING : CONFIGURATION;
  write(join(folder, name), formatConflist(withPodrouter(existing, stateDir)));
  if (name !== PENDING) rmSync(join(folder, PENDING), { force: true });
  for (const rival of rivalConfigurations(folder)) {
    warnings.push(`${rival} sorts first, so the runtime will use it. Remove it.`);
  }
  return { name, warnings };
}

/** Gives a deferred configuration its real name. Returns whether there was one. */
export function publishConfiguration(folder: string): boolean {
  const [pending, live] = [join(folder, PENDING), join(folder, CONFIGURATION)];
  if (!existsSync(pending) || existsSync(live)) return false;
  renameSync(pending, live);
  return true;
}

/** Follows another program's change to the chain. Returns whether that took a change of ours. */
export function adaptConfiguration(folder: string): boolean {
  const path = join(folder, CONFIGURATION);
  const text = readIfPresent(path);
  if (text === undefined) return false;
  const list = parseConflist(text);
  const adapted = formatConflist(adaptedToChain(list));
  if (adapted === formatConflist(list)) return false;
  write(path, adapted);
  return true;
}

/** Returns warnings. */
export function removeConfiguration(folder: string): string[] {
  for (const name of [CONFIGURATION, PENDING, RENAMED, INVALID]) {
    const path = join(folder, name);
    for (const each of [path, draftOf(path)]) rmSync(each, { force: true });
  }
  return configurations(folder)
    .filter((name) => delegatesToUs(join(folder, name)))
    .map((name) => `${join(folder, name)} still calls podrouter. Remove it.`);
}

/** Other plugins' configurations that a runtime would choose over ours. */
export function rivalConfigurations(folder: string): string[] {
  const earlier = configurations(folder)
    .filter((name) => name < CONFIGURATION)
    .map((name) => join(folder, name));
  const wrapper = earlier.findIndex(delegatesToUs);
  return wrapper < 0 ? earlier : earlier.slice(0, wrapper);
}

/** Whether a runtime that reads this folder can come to call us, directly or through a wrapper. */
export function isConfigured(folder: string): boolean {
  return configurations(folder).some(
    (name) => name === CONFIGURATION || (name < CONFIGURATION && delegatesToUs(join(folder, name))),
  );
}

function configurations(folder: string): string[] {
  const names = ignoring(['ENOENT'], () => readdirSync(folder)) ?? [];
  return names.filter((name) => /\.(conf|conflist|json)$/.test(name)).sort();
}

function delegatesToUs(path: string): boolean {
  return DELEGATION.test(ignoring(['EACCES', 'EISDIR'], () => readIfPresent(path)) ?? '');
}

function readIfPresent(path: string): string | undefined {
  return ignoring(['ENOENT'], () => readFileSync(path, 'utf8'));
}

/** Runtimes and other installers act on every change to the file, so they get no needless one. */
function write(path: string, text: string): void {
  if (readIfPresent(path) !== text) replaceFile(path, text, { durable: true, mode: 0o644 });
}
