/** The two files by which a container runtime finds podrouter. */
import {
  chmodSync,
  closeSync,
  copyFileSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';

export interface NodeFolders {
  stateDir: string;
  cniBinDir: string;
  cniConfDir: string;
}

const BINARY = 'podrouter';
/** Runtimes use the configuration whose name sorts first. */
export const CONFIGURATION = '05-podrouter.conflist';
/** No runtime takes this for a plugin or a configuration. The next install reuses it. */
const PARTIAL = '.podrouter.partial';

/** The binary goes first, because a runtime calls it the moment that the configuration appears. */
export function installCniFiles(binary: string, folders: NodeFolders): void {
  replace(folders.cniBinDir, BINARY, 0o755, (path) => copyFileSync(binary, path));
  const text = `${JSON.stringify(configuration(folders.stateDir), null, 2)}\n`;
  replace(folders.cniConfDir, CONFIGURATION, 0o644, (path) => writeFileSync(path, text));
}

export function removeCniFiles({ cniBinDir, cniConfDir }: NodeFolders): void {
  for (const name of [CONFIGURATION, PARTIAL]) rmSync(join(cniConfDir, name), { force: true });
  for (const name of [BINARY, PARTIAL]) rmSync(join(cniBinDir, name), { force: true });
}

/** Other plugins' configurations that a runtime would choose over ours. */
export function rivalConfigurations(cniConfDir: string): string[] {
  return readdirSync(cniConfDir)
    .filter((name) => /\.(conf|conflist|json)$/.test(name) && name < CONFIGURATION)
    .map((name) => join(cniConfDir, name));
}

function configuration(stateDir: string): object {
  return {
    // A runtime that knows `cniVersions` takes the highest that it can. Older ones read the first.
    cniVersion: '1.0.0',
    cniVersions: ['1.0.0', '1.1.0'],
    name: 'podrouter',
    plugins: [{ type: BINARY, stateDir, capabilities: { portMappings: true, bandwidth: true } }],
  };
}

/** Leaves the old file or the whole new one, even after a power cut. The old may be running. */
function replace(folder: string, name: string, mode: number, write: (path: string) => void): void {
  const partial = join(folder, PARTIAL);
  mkdirSync(folder, { recursive: true });
  try {
    write(partial);
    chmodSync(partial, mode);
    flush(partial);
    renameSync(partial, join(folder, name));
  } finally {
    rmSync(partial, { force: true });
  }
  flush(folder);
}

function flush(path: string): void {
  const fd = openSync(path, 'r');
  try {
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}
