// The agent's life. Forwarding comes first: Nest and the Kubernetes client take seconds to load.

import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import type { Prefix } from '../stack/addresses.js';
import { awaitSuccessor } from './handover/incumbent.js';
import { takeOffice } from './handover/successor.js';
import { keepConfiguration } from './install/configuration-keeper.js';
import type { PrerequisiteOptions } from './prerequisites/wiring.js';
import { openSource, RunningAgent } from './running-agent.js';

export interface HttpAddress {
  readonly host: string;
  readonly port: number;
}

/** The flags of `podrouter agent`. */
export interface AgentOptions extends PrerequisiteOptions {
  readonly nodeName: string;
  readonly stateDir: string;
  readonly httpAddress: HttpAddress;
  /** In a cluster, each of these two is discovered if it is absent. */
  readonly clusterCidr?: Prefix[];
  readonly serviceCidr?: Prefix[];
  readonly manifests?: string;
  readonly kubeconfig?: string;
  readonly cniConfDir?: string;
  readonly workers: number;
  readonly udpCoalescing: boolean;
  readonly maxSessions?: number;
  readonly podUid?: string;
}

/** How long the first sync may keep Nest from loading. In an API outage it never ends. */
const HEAD_START_MS = 1000;
const SHUTDOWN_MS = 5000;
/** A successor that has no resources by now gives the node back, since no pod can be added meanwhile. */
const TAKEOVER_MS = 60_000;

/** Ends the process, on a signal, a failure or a handover. */
export async function runAgent(options: AgentOptions): Promise<never> {
  const log = pino(
    {
      base: { node: options.nodeName },
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    destination({ dest: process.stderr.fd, sync: true }),
  );
  let agent: RunningAgent | undefined;
  const status = await new Promise<number>((finish) => {
    const fail = (error: Error): void => {
      log.fatal(error.message);
      finish(1);
    };
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => finish(0));
    // The tables may be half changed. A new process builds them afresh, and keeps the sessions.
    process.on('uncaughtException', (error) => {
      log.fatal(error, 'an unexpected exception');
      finish(1);
    });
    const absolute = { ...options, stateDir: resolve(options.stateDir) };
    live(absolute, log, (started) => (agent = started), fail).then(() => finish(0), fail);
  });
  log.info('stopping');
  setTimeout(() => process.exit(status), SHUTDOWN_MS);
  await agent?.stop();
  process.exit(status);
}

/** Resolves when another agent has taken over, and this process should end. */
async function live(
  options: AgentOptions,
  log: Logger,
  onOffice: (agent: RunningAgent) => void,
  fail: (error: Error) => void,
): Promise<void> {
  mkdirSync(options.stateDir, { recursive: true, mode: 0o700 });
  // Opening the source also finds a wrong path, while the running agent is still undisturbed.
  const prepare = (): Promise<unknown> =>
    Promise.all([import('./nest/shell.js'), openSource(options, log)]);
  const office = await takeOffice({ ...options, log, prepare });
  const agent = new RunningAgent(options, office, log, fail);
  onOffice(agent);

  const isForwarding = await agent.restore();
  const joined = agent.join();
  joined.catch(fail);
  if (!office.predecessor) await Promise.race([joined, sleep(HEAD_START_MS)]);
  else if (!isForwarding) await inTime(joined);
  await agent.serve();
  if (options.cniConfDir) keepConfiguration(options.cniConfDir, agent.router, log);
  void joined.then(
    () => log.info('started'),
    () => {},
  );

  const { successorGone } = await awaitSuccessor(agent);
  // The kubelet would only start the container again. That is of use if the successor ends.
  if (options.podUid !== undefined) await successorGone;
}

async function inTime(joined: Promise<void>): Promise<void> {
  if (await Promise.race([joined.then(() => true), sleep(TAKEOVER_MS, false)])) return;
  throw new Error('not taking over, since the resources cannot be read');
}
