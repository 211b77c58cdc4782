import { isIP } from 'node:net';
import { InvalidArgumentError, Option } from 'commander';
import { DEFAULT_STATE_DIR } from '../../cni/protocol.js';

export function stateDirOption(): Option {
  return new Option('--state-dir <dir>', "the agent's state directory").default(DEFAULT_STATE_DIR);
}

export function podUidOption(): Option {
  return new Option('--pod-uid <uid>', "the UID of the agent's own pod").env('PODROUTER_POD_UID');
}

export function outputOption(): Option {
  return new Option('-o, --output <format>', 'how to print')
    .choices(['text', 'json'])
    .default('text');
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

export function ipAddress(text: string): string {
  if (isIP(text) === 0) throw new InvalidArgumentError('It must be an IP address, not a name.');
  return text;
}

export function podName(text: string): string {
  if (/^[^/]+\/[^/]+$/.test(text)) return text;
  throw new InvalidArgumentError('A pod is named with its namespace, like shop/web.');
}
