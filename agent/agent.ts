// The agent's life. Forwarding comes first: Nest and the Kubernetes client take seconds to load.

import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { privateNamespacePath } from '../cni/protocol.js';
import type { Prefix } from '../stack/addresses.js';
import { KernelDatapath } from '../stack/linux/drivers/kernel-datapath.js';
import { tryLockFile } from '../stack/linux/file-lock.js';
import { ensurePrivateNamespace } from '../stack/linux/private-namespace.js';
import { openSessionFile } from '../stack/linux/session-file.js';
import { Stack } from '../stack/stack.js';
import type { Running } from './nest/shell.js';
import { LinuxKernel } from './router/kernel/linux-kernel.js';
import { NodeRouter } from './router/node-router.js';

export interface HttpAddress {
  readonly host: string;
  readonly port: number;
}

/** The flags of `podrouter agent`. */
export interface AgentOptions {
  readonly nodeName: string;
  readonly stateDir: string;
  readonly httpAddress: HttpAddress;
  readonly clusterCidr: Prefix[];
  readonly serviceCidr: Prefix[];
  readonly manifests?: string;
  readonly kubeconfig?: string;
  readonly workers: number;
}

/** How long the first sync may keep Nest from loading. In an API outage it never ends. */
const HEAD_START_MS = 1000;
const SHUTDOWN_MS = 5000;
const SESSIONS = 1 << 18;

/** What to undo at the end, last first. Links and routes stay, for the next agent to adopt. */
type Undo = (() => unknown)[];

/** Ends the process, on a signal or a failure. */
export async function runAgent(options: AgentOptions): Promise<never> {
  const log = pino(
    {
      base: { node: options.nodeName },
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    destination({ dest: process.stderr.fd, sync: true }),
  );
  const undo: Undo = [];
  const status = await new Promise<number>((finish) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => finish(0));
    start({ ...options, stateDir: resolve(options.stateDir) }, log, undo).catch((error: Error) => {
      log.fatal(error.message);
      finish(1);
    });
  });
  log.info('stopping');
  setTimeout(() => process.exit(status), SHUTDOWN_MS);
  for (const step of undo.toReversed()) await step();
  process.exit(status);
}

async function start(options: AgentOptions, log: Logger, undo: Undo): Promise<void> {
  const running = await startForwarding(options, log, undo);

  const { openCluster } = await import('./cluster/open-cluster.js');
  const cluster = await openCluster({ ...options, log });
  undo.push(() => cluster.source.stop());
  const joined = cluster.source.start().then(() => {
    if (cluster.source.store.synced) running.router.join(cluster);
  });

  const serving = Promise.race([joined, sleep(HEAD_START_MS)]).then(async () => {
    const { startShell } = await import('./nest/shell.js');
    const shell = await startShell(running, options.httpAddress, log);
    undo.push(() => shell.close());
  });
  await Promise.all([joined, serving]);
  log.info('started');
}

async function startForwarding(options: AgentOptions, log: Logger, undo: Undo): Promise<Running> {
  const { nodeName, stateDir, workers } = options;
  mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  // It is held until the process ends.
  if (!tryLockFile(join(stateDir, 'agent.lock'))) {
    throw new Error(`another agent is using ${stateDir}`);
  }
  const namespace = ensurePrivateNamespace(privateNamespacePath(stateDir));
  const sessionFile = openSessionFile(join(stateDir, 'sessions'), SESSIONS);
  const stack = new Stack({ sessions: sessionFile.words });
  const config = {
    nodeName,
    stateDir,
    clusterRanges: options.clusterCidr,
    serviceRanges: options.serviceCidr,
    nodeIsOptional: options.manifests !== undefined,
  };
  const router = new NodeRouter(config, stack, new LinuxKernel(namespace, stateDir), log);
  const datapath = await KernelDatapath.start(stack, {
    namespace,
    workers,
    sessionFile,
    onWorkerFailure: (error) => log.error(error, 'a forwarding worker failed'),
  });
  undo.push(
    () => datapath.stop(),
    () => router.reconciler.stop(),
  );
  return { router, datapath };
}
