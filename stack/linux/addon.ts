import { closeSync, openSync, unlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { getRawAsset, isSea } from 'node:sea';
import { fileURLToPath } from 'node:url';

/** The addon's file name, which is also its name as an asset of a single executable. */
export const ADDON_NAME = 'podrouter.node';

let addon: unknown;

/** Loads the addon built from `native/`. Each caller declares the functions that it uses. */
export function loadAddon<Functions>(): Functions {
  addon ??= isSea() ? loadEmbedded() : dlopen(builtPath());
  return addon as Functions;
}

function dlopen(path: string): unknown {
  const module = { exports: {} };
  process.dlopen(module, path);
  return module.exports;
}

function builtPath(): string {
  const dist = import.meta.url.endsWith('.ts') ? '../../dist' : '../../..';
  return fileURLToPath(new URL(`${dist}/native/${ADDON_NAME}`, import.meta.url));
}

/**
 * The dynamic linker wants a file, on a file system that is neither read-only nor noexec. Hardened
 * hosts differ in which of theirs that is.
 */
function loadEmbedded(): unknown {
  const failures: string[] = [];
  for (const directory of ['/dev/shm', dirname(process.execPath), '/tmp', '/var/tmp', '/var/lib']) {
    try {
      return loadThrough(directory);
    } catch (error) {
      failures.push(`${directory}: ${String(error)}`);
    }
  }
  throw new Error(`cannot unpack the native addon (${failures.join('; ')})`);
}

function loadThrough(directory: string): unknown {
  const path = join(directory, `.${ADDON_NAME}.${process.pid}.${process.hrtime.bigint()}`);
  const fd = openSync(path, 'wx', 0o500);
  try {
    // Loading by descriptor lets nobody swap the file, and leaves nothing behind.
    unlinkSync(path);
    writeFileSync(fd, new Uint8Array(getRawAsset(ADDON_NAME) as ArrayBuffer));
    return dlopen(`/proc/self/fd/${fd}`);
  } finally {
    closeSync(fd);
  }
}
