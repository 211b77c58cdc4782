import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { syncDirectory } from '../../stack/linux/sync-directory.js';

/**
 * Replaces a file that has one writer, so that a kill at any moment leaves the old or the new. Only
 * its owner can read it. If `durable`, it also survives a power cut once this returns.
 */
export function replaceFile(path: string, text: string, { durable }: { durable: boolean }): void {
  // With one name, the drafts that kills leave behind do not pile up.
  const draft = `${path}.new`;
  try {
    writeFileSync(draft, text, { mode: 0o600, flush: durable });
    renameSync(draft, path);
    if (durable) syncDirectory(dirname(path));
  } catch (error) {
    rmSync(draft, { force: true });
    // The code and the system call stay, since callers tell failures apart by them.
    (error as Error).message = `cannot write ${path}: ${(error as Error).message}`;
    throw error;
  }
}
