// What the three commands share.

import { isIP } from 'node:net';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { callAgent } from '../../cni/agent-socket.js';
import type { NetworkErrorCode } from '../../stack/errors.js';
import { stateDirOption } from '../cli/options.js';
import type { EchoOutcome, EchoRequest } from './protocol.js';

/** Beyond the time that the network is given. */
const AGENT_TIMEOUT_MS = 30_000;

const ERROR_TEXTS: Partial<Record<NetworkErrorCode, string>> = {
  ENETUNREACH: 'network unreachable',
  EHOSTUNREACH: 'host unreachable',
  ECONNREFUSED: 'protocol unreachable',
  EACCES: 'prohibited',
  EMSGSIZE: 'packet too big',
  ETIMEDOUT: 'time exceeded',
  EPROTO: 'parameter problem',
};

export interface ToolOptions {
  stateDir: string;
  routingInstance: string;
}

/** A command whose first argument is an address in a routing instance. */
export function toolCommand(name: string, description: string, example: string): Command {
  const address = new Argument('<address>', 'an IPv4 or IPv6 address').argParser((text) => {
    if (isIP(text) === 0) throw new InvalidArgumentError('It must be an IP address, not a name.');
    return text;
  });
  return new Command(name)
    .description(description)
    .addArgument(address)
    .option('--routing-instance <name>', 'the instance to send from', 'default')
    .addOption(stateDirOption())
    .addHelpText('after', `\nExample:\n  podrouter ${name} --routing-instance blue ${example}`);
}

/** Parses an option's value. The bounds are whole numbers if it must be one. */
export function numberBetween(least: number, most: number): (text: string) => number {
  const isWhole = Number.isInteger(least);
  return (text) => {
    const value = (isWhole ? /^\d+$/ : /^\d*\.?\d+$/).test(text) ? Number(text) : NaN;
    if (value >= least && value <= most) return value;
    const noun = isWhole ? 'a whole number' : 'a number';
    throw new InvalidArgumentError(`It must be ${noun} from ${least} to ${most}.`);
  };
}

export async function echo(stateDir: string, params: EchoRequest): Promise<EchoOutcome> {
  const timeoutMs = params.timeoutMs + AGENT_TIMEOUT_MS;
  return (await callAgent(stateDir, { method: 'host.echo', params }, timeoutMs)) as EchoOutcome;
}

export function describeError(code: NetworkErrorCode): string {
  return ERROR_TEXTS[code] ?? code;
}
