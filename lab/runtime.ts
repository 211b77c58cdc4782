/** Calls a CNI plugin the way a container runtime does. */
import { dirname } from 'node:path';
import type { Result } from '../cni/result.js';
import type { Host } from './host.js';
import { CNI_BINARY } from './paths.js';
import type { Process } from './process.js';

export type CniCommand = 'ADD' | 'DEL' | 'CHECK' | 'STATUS' | 'GC' | 'VERSION';

export interface CniCall {
  /** By default, ours. */
  plugin?: string;
  config?: object;
  env?: Record<string, string>;
}

export interface CniFailure {
  cniVersion: string;
  code: number;
  msg: string;
}

/** `error` is set exactly when the plugin exits with a failure. */
export interface CniOutcome {
  result?: Result;
  error?: CniFailure;
}

export function startPlugin(host: Host, command: CniCommand, call: CniCall): Process {
  const { plugin = CNI_BINARY, config = {}, env } = call;
  // As in libcni, a variable without a value is exported empty.
  const unset = { CNI_CONTAINERID: '', CNI_NETNS: '', CNI_IFNAME: '', CNI_ARGS: '' };
  return host.spawn([plugin], {
    input: JSON.stringify(config),
    env: { ...unset, CNI_COMMAND: command, CNI_PATH: dirname(plugin), ...env },
    timeoutMs: 120_000,
  });
}

export async function outcomeOf(plugin: Process): Promise<CniOutcome> {
  const { code, stdout, stderr } = await plugin.finished;
  if (code === 0) return stdout === '' ? {} : { result: JSON.parse(stdout) as Result };
  if (stdout === '') throw new Error(`${plugin.argv[0]} failed without an error object: ${stderr}`);
  return { error: JSON.parse(stdout) as CniFailure };
}
