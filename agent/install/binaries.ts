/** The plugins that `install` puts in the node's CNI folder. */
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { BINARY_SIGNATURE, LOOPBACK_TYPE, PLUGIN_TYPE } from '../../cni/protocol.js';
import { ignoring } from '../../stack/linux/errno.js';
import { draftOf, replaceFile } from '../../stack/linux/replace-file.js';

const EXECUTABLE = { durable: true, mode: 0o755 };
const TRIAL_MS = 60_000;

/** A binary that does not run here replaces nothing. Returns warnings. */
export function installBinaries(source: string, folder: string): string[] {
  const binary = join(folder, PLUGIN_TYPE);
  fs.mkdirSync(folder, { recursive: true });
  const copyAndTry = (draft: string): void => {
    fs.copyFileSync(source, draft);
    fs.chmodSync(draft, EXECUTABLE.mode);
    tryOut(draft);
  };
  replaceFile(binary, copyAndTry, EXECUTABLE);
  return supplyLoopback(binary, join(folder, LOOPBACK_TYPE));
}

export function removeBinaries(folder: string): void {
  const [binary, loopback] = [PLUGIN_TYPE, LOOPBACK_TYPE].map((name) => join(folder, name));
  if (isOurs(loopback)) fs.rmSync(loopback);
  for (const path of [binary, draftOf(binary), spareOf(loopback), draftOf(spareOf(loopback))]) {
    fs.rmSync(path, { force: true });
  }
}

function tryOut(binary: string): void {
  const { error, status, signal, stdout, stderr } = spawnSync(binary, {
    env: { CNI_COMMAND: 'VERSION' },
    encoding: 'utf8',
    timeout: TRIAL_MS,
    killSignal: 'SIGKILL',
  });
  if (status === 0 && stdout.includes('supportedVersions')) return;
  const { code } = (error ?? {}) as NodeJS.ErrnoException;
  const cause =
    code === 'EACCES'
      ? `${dirname(binary)} is mounted noexec, or a security policy forbids programs there`
      : (code ?? `it ended with ${signal ?? `status ${status}`}: ${(stdout + stderr).trim()}`);
  throw new Error(`the CNI binary does not run on this node: ${cause}`);
}

/** A copy, because an installer that writes `loopback` in place would reach us through a link. */
function supplyLoopback(binary: string, loopback: string): string[] {
  const exists = fs.lstatSync(loopback, { throwIfNoEntry: false }) !== undefined;
  if (exists && !isOurs(loopback)) {
    if (fs.existsSync(loopback)) return [];
    return [`${loopback} is a broken link, so containerd may start no pod. Remove it.`];
  }
  const spare = spareOf(loopback);
  const copy = (draft: string): void =>
    fs.copyFileSync(binary, draft, fs.constants.COPYFILE_FICLONE);
  replaceFile(spare, copy, EXECUTABLE);
  // Another's may have come during the copy. Unlike a rename, a link replaces nothing.
  if (isOurs(loopback)) fs.renameSync(spare, loopback);
  else ignoring(['EEXIST'], () => fs.linkSync(spare, loopback));
  fs.rmSync(spare, { force: true });
  return [];
}

/** Under a name that no other installer uses. */
function spareOf(loopback: string): string {
  return `${loopback}.${PLUGIN_TYPE}`;
}

function isOurs(path: string): boolean {
  const stats = fs.lstatSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size < BINARY_SIGNATURE.length) return false;
  const fd = fs.openSync(path, 'r');
  try {
    const ending = Buffer.alloc(BINARY_SIGNATURE.length);
    fs.readSync(fd, ending, { position: stats.size - ending.length });
    return ending.toString('latin1') === BINARY_SIGNATURE;
  } finally {
    fs.closeSync(fd);
  }
}
