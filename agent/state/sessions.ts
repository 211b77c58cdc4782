import { cpus } from 'node:os';
import { join } from 'node:path';
import type { Logger } from 'pino';
import {
  openSessionFile,
  type SessionFile,
  shareSessionFile,
} from '../../stack/linux/session-file.js';
import { capacityFor } from '../../stack/sessions/capacity.js';
import { Header } from '../../stack/sessions/layout.js';

interface SessionOptions {
  readonly stateDir: string;
  readonly maxSessions?: number;
}

/** `isShared` says that the agent which this one replaces is still using the table. */
export function openSessions(
  { stateDir, maxSessions }: SessionOptions,
  isShared: boolean,
  log: Logger,
): SessionFile {
  // All the machine's cores, as kube-proxy counts them: the table serves every pod, not this one.
  const capacity = capacityFor(maxSessions, cpus().length);
  const file = (isShared ? shareSessionFile : openSessionFile)(
    join(stateDir, 'sessions'),
    capacity,
  );
  if (file.whyNotResized) {
    log.info(
      `the session table keeps its size of ${file.words[Header.Capacity]}: ${file.whyNotResized}; ` +
        `${capacity} applies when an agent next starts with none running`,
    );
  }
  return file;
}
