import {
  closeSync,
  fstatSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { crc32 } from 'node:zlib';
import { Header, SESSION_FORMAT } from '../sessions/layout.js';
import {
  copySessions,
  formatSessions,
  inheritSessions,
  isCapacity,
  recoverSessions,
  sessionBytes,
} from '../sessions/session-memory.js';
import { loadAddon } from './addon.js';

interface Native {
  mapFile(fd: number, bytes: number): ArrayBuffer;
}

export interface SessionFile {
  readonly fd: number;
  readonly words: Int32Array;
  /** Why it has kept another size than the one that was asked for. */
  readonly whyNotResized?: string;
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
  const kept = reopen(path);
  if (!kept) return replace(path, capacity);
  recoverSessions(kept.words);
  return kept.words[Header.Capacity] === capacity ? kept : resize(path, kept, capacity);
}

/** Like `openSessionFile`, while the workers of a process that is about to end still use it. */
export function shareSessionFile(path: string, capacity: number): SessionFile {
  const kept = reopen(path);
  if (!kept) return replace(path, capacity);
  inheritSessions(kept.words);
  if (kept.words[Header.Capacity] === capacity) return kept;
  return { ...kept, whyNotResized: 'it is shared with the process that this one replaces' };
}

export function thisBoot(): number {
  return crc32(readFileSync('/proc/sys/kernel/random/boot_id')) | 0;
}

/** No connection is lost: if the sessions cannot all be moved, they stay where they are. */
function resize(path: string, kept: SessionFile, capacity: number): SessionFile {
  const count = kept.words[Header.Count];
  // They are nobody's, so no share would leave room beside them.
  if (count > capacity / 2) return { ...kept, whyNotResized: `it holds ${count} sessions` };
  try {
    const resized = create(path, capacity, (words) => {
      if (!copySessions(kept.words, words)) throw new Error('a session has no place in its index');
    });
    closeSync(kept.fd);
    return resized;
  } catch (error) {
    return { ...kept, whyNotResized: (error as Error).message };
  }
}

function replace(path: string, capacity: number): SessionFile {
  // The disk may not have room for two.
  rmSync(path, { force: true });
  return create(path, capacity);
}

function create(path: string, capacity: number, fill?: (words: Int32Array) => void): SessionFile {
  const draft = `${path}.new`;
  const fd = openSync(draft, 'w+', 0o600);
  try {
    const words = mapSessions(fd, sessionBytes(capacity));
    formatSessions(words, capacity);
    fill?.(words);
    words[Header.Boot] = thisBoot();
    renameSync(draft, path);
    return { fd, words };
  } catch (error) {
    closeSync(fd);
    rmSync(draft, { force: true });
    throw new Error(`cannot make ${path}: ${(error as Error).message}`, { cause: error });
  }
}

/** It maps only a file that it keeps, since a mapping would hold on to the disk's blocks. */
function reopen(path: string): SessionFile | undefined {
  const fd = openSync(path, 'a+', 0o600);
  const header = new Int32Array(Header.Size);
  readSync(fd, header, 0, header.byteLength, 0);
  const format = header[Header.Boot] === thisBoot() ? header[Header.Format] : 0;
  const capacity = header[Header.Capacity];
  const fits = isCapacity(capacity) && fstatSync(fd).size === sessionBytes(capacity);
  if (format === SESSION_FORMAT && fits) return { fd, words: mapSessions(fd) };
  closeSync(fd);
  if (format <= SESSION_FORMAT) return undefined;
  throw new Error(
    `${path} has format ${format}, and this release reads up to ${SESSION_FORMAT}; ` +
      'run a newer release, or delete the file and lose the translated connections in it',
  );
}
