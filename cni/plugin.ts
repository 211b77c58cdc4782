import { add } from './commands/add.js';
import { check } from './commands/check.js';
import { del } from './commands/del.js';
import { gc } from './commands/gc.js';
import { status } from './commands/status.js';
import { Config } from './config.js';
import { type Environment, invalidVariable, Invocation } from './invocation.js';
import { LOOPBACK } from './loopback.js';
import { CniError, ErrorCode, LOOPBACK_TYPE } from './protocol.js';
import { isAtLeast, LATEST_VERSION, SPEC_VERSIONS, type SpecVersion } from './versions.js';

interface Command {
  since: SpecVersion;
  variables: string[];
}

type Plugin = Record<string, (invocation: Invocation) => object | void>;

const PODROUTER: Plugin = { ADD: add, DEL: del, CHECK: check, STATUS: status, GC: gc };

const ATTACHMENT = ['CNI_CONTAINERID', 'CNI_IFNAME'];

const COMMANDS = new Map<string, Command>([
  ['ADD', { since: '0.3.0', variables: [...ATTACHMENT, 'CNI_NETNS'] }],
  ['DEL', { since: '0.3.0', variables: ATTACHMENT }],
  ['CHECK', { since: '0.4.0', variables: [...ATTACHMENT, 'CNI_NETNS'] }],
  ['STATUS', { since: '1.1.0', variables: [] }],
  ['GC', { since: '1.1.0', variables: ['CNI_PATH'] }],
]);

export interface Outcome {
  succeeded: boolean;
  /** The one JSON document for standard output, which carries errors too. */
  output?: object;
}

/** Serves one call from the runtime. Never throws. */
export function runPlugin(environment: Environment, readInput: () => string): Outcome {
  let cniVersion: string = LATEST_VERSION;
  try {
    const name = environment.CNI_COMMAND ?? '';
    const command = COMMANDS.get(name);
    // Before reading, or someone who runs the binary by hand would see it hang.
    if (!command && name !== 'VERSION') {
      throw invalidVariable('CNI_COMMAND', name, `${[...COMMANDS.keys()].join(', ')} or VERSION`);
    }
    const input = readInput();
    const config = Config.parse(command ? input : input.trim() || '{}');
    cniVersion = config.get('cniVersion').string('') || LATEST_VERSION;
    if (!command) {
      return { succeeded: true, output: { cniVersion, supportedVersions: SPEC_VERSIONS } };
    }

    const invocation = new Invocation(environment, config);
    requireSupport(name, command, invocation.version, environment);
    const plugin: Plugin = config.get('type').value === LOOPBACK_TYPE ? LOOPBACK : PODROUTER;
    return { succeeded: true, output: plugin[name](invocation) ?? undefined };
  } catch (error) {
    return { succeeded: false, output: { cniVersion, ...describeError(error) } };
  }
}

function requireSupport(
  name: string,
  { since, variables }: Command,
  version: SpecVersion,
  environment: Environment,
): void {
  if (!isAtLeast(version, since)) {
    const message = `${name} needs cniVersion ${since} or later, not ${version}`;
    throw new CniError(ErrorCode.incompatibleVersion, message);
  }
  // libcni exports the variables that it has no value for as empty strings.
  const missing = variables.filter((variable) => !environment[variable]);
  if (missing.length > 0) {
    throw new CniError(ErrorCode.invalidEnvironment, `${name} needs ${missing.join(', ')}`);
  }
}

function describeError(error: unknown): { code: ErrorCode; msg: string; details?: string } {
  if (error instanceof CniError) return { code: error.code, msg: error.message };
  const { code, message, stack } = error as NodeJS.ErrnoException;
  const fromSystem = /^E[A-Z0-9]+$/.test(code ?? '');
  return fromSystem
    ? { code: ErrorCode.ioFailure, msg: message }
    : { code: ErrorCode.internal, msg: message, details: stack };
}
