import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { FolderSource } from '../../sources/folder/folder-source.js';
import type { Log } from '../../sources/source.js';
import { claimsOver } from '../claims.js';
import type { Cluster } from '../cluster.js';
import { VerdictLog } from '../verdict-log.js';
import { FolderLedger } from './folder-ledger.js';

const CLAIMS_FORMAT = 'claims-v1';

export function folderCluster(folder: string, stateDir: string, node: string, log: Log): Cluster {
  const manifests = new FolderSource(folder, stateDir, log);
  const ledger = new FolderLedger(claimsFolder(folder, stateDir, log), manifests.store, log);
  const verdicts = new VerdictLog(manifests.store, log);
  return {
    source: {
      store: manifests.store,
      absenceIsAuthoritative: manifests.absenceIsAuthoritative,
      confirmPod: (pod) => manifests.confirmPod(pod),
      async start() {
        try {
          ledger.start();
          await manifests.start();
        } catch (error) {
          ledger.stop();
          throw error;
        }
      },
      async stop() {
        ledger.stop();
        await manifests.stop();
      },
    },
    claims: claimsOver(ledger, manifests, node),
    reporter: {
      report: (kind, object, verdict) => verdicts.report(kind, object, verdict),
      // With no API server, `podrouter show interfaces` is the place to look.
      publishInterface() {},
      withdrawInterface() {},
    },
  };
}

function claimsFolder(folder: string, stateDir: string, log: Log): string {
  const shared = join(folder, '.podrouter');
  try {
    mkdirSync(shared);
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') throw new Error(`the manifests folder ${folder} does not exist`);
    if (!existsSync(shared)) {
      if (!['EROFS', 'EACCES', 'EPERM'].includes(code)) throw error;
      log.warn(`${folder} is read-only, so claims stay on this node and no other may share it`);
      return join(stateDir, CLAIMS_FORMAT);
    }
  }
  const other = readdirSync(shared).find(
    (name) => /^claims-v\d+$/.test(name) && name !== CLAIMS_FORMAT,
  );
  if (other) throw new Error(`${join(shared, other)} was written by a newer podrouter`);
  return join(shared, CLAIMS_FORMAT);
}
