import { closeSync, fstatSync, openSync, readFileSync, renameSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { Header, SESSION_FORMAT } from '../sessions/layout.js';
import { formatSessions, recoverSessions, sessionBytes } from '../sessions/session-memory.js';
import { loadAddon } from './addon.js';

interface Native {
  mapFile(fd: number, bytes: number): ArrayBuffer;
}

export interface SessionFile {
  readonly fd: number;
  readonly words: Int32Array;
}

/** Maps an open session file, on whichever thread calls it. */
export function mapSessions(fd: number, bytes: number = fstatSync(fd).size): Int32Array {
  return new Int32Array(loadAddon<Native>().mapFile(fd, bytes));
}

/**
 * Opens the sessions that the last process left, or an empty table if there are none to keep: no
 * connection survives a reboot, and the times in the file count from boot. Only one process at a
 * time may call this on a file.
 */
export function openSessionFile(path: string, capacity: number): SessionFile {
  const boot = crc32(readFileSync('/proc/sys/kernel/random/boot_id')) | 0;
  const kept = reopen(path, capacity, boot);
  if (kept) return kept;
  const draft = `${path}.new`;
  const fd = openSync(draft, 'w+', 0o600);
  const words = mapSessions(fd, sessionBytes(capacity));
  formatSessions(words, capacity);
  words[Header.Boot] = boot;
  renameSync(draft, path);
  return { fd, words };
}

function reopen(path: string, capacity: number, boot: number): SessionFile | undefined {
  const fd = openSync(path, 'a+', 0o600);
  const { size } = fstatSync(fd);
  const words = size >= Header.Size * 4 && size % 4 === 0 ? mapSessions(fd) : undefined;
  const isThisBoot = words?.[Header.Boot] === boot;
  if (isThisBoot && words[Header.Format] > SESSION_FORMAT) {
    closeSync(fd);
    throw new Error(
      `${path} has format ${words[Header.Format]}, and this release reads up to ${SESSION_FORMAT}; ` +
        'run a newer release, or delete the file and lose the translated connections in it',
    );
  }
  if (isThisBoot && words[Header.Capacity] === capacity && size === sessionBytes(capacity)) {
    recoverSessions(words);
    return { fd, words };
  }
  closeSync(fd);
  return undefined;
}
