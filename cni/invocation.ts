import { isAbsolute } from 'node:path';
import { isValidLinkName } from '../stack/linux/netlink/index.js';
import type { Config } from './config.js';
import { type AttachmentId, CniError, DEFAULT_STATE_DIR, ErrorCode } from './protocol.js';
import { isSpecVersion, SPEC_VERSIONS, type SpecVersion } from './versions.js';

export type Environment = Record<string, string | undefined>;

const IDENTIFIER = /^[a-zA-Z0-9][a-zA-Z0-9_.-]*$/;
const IDENTIFIER_RULE = 'a letter or digit, then letters, digits, "_", "." or "-"';

/**
 * One call from the runtime. A command reads only the parts that it needs, so a fault in another
 * part never blocks a DEL.
 */
export class Invocation {
  readonly version: SpecVersion;
  readonly network: string;
  readonly stateDir: string;

  constructor(
    private readonly environment: Environment,
    readonly config: Config,
  ) {
    const version = config.get('cniVersion').value;
    if (!isSpecVersion(version)) {
      throw new CniError(
        ErrorCode.incompatibleVersion,
        `cniVersion is ${JSON.stringify(version) ?? 'missing'}, and podrouter supports ${SPEC_VERSIONS.join(', ')}`,
      );
    }
    this.version = version;

    this.network = config.get('name').string();
    if (!IDENTIFIER.test(this.network)) throw config.get('name').invalid(IDENTIFIER_RULE);

    this.stateDir = config.get('stateDir').string(DEFAULT_STATE_DIR);
    if (!isAbsolute(this.stateDir)) throw config.get('stateDir').invalid('an absolute path');
  }

  get attachment(): AttachmentId {
    const containerId = this.variable('CNI_CONTAINERID');
    if (!IDENTIFIER.test(containerId)) {
      throw invalidVariable('CNI_CONTAINERID', containerId, IDENTIFIER_RULE);
    }
    const ifName = this.variable('CNI_IFNAME');
    if (!isValidLinkName(ifName)) {
      const rule = '1 to 15 bytes without "/", ":", "%" or white space, and neither "." nor ".."';
      throw invalidVariable('CNI_IFNAME', ifName, rule);
    }
    return { network: this.network, containerId, ifName };
  }

  get netns(): string {
    return this.variable('CNI_NETNS');
  }

  /** CNI_ARGS, which is `KEY=value;KEY=value`. */
  get args(): Map<string, string> {
    const text = this.variable('CNI_ARGS');
    const args = new Map<string, string>();
    for (const pair of text.split(';').filter(Boolean)) {
      const equals = pair.indexOf('=');
      if (equals < 1) throw invalidVariable('CNI_ARGS', text, 'KEY=value pairs joined by ";"');
      args.set(pair.slice(0, equals), pair.slice(equals + 1));
    }
    return args;
  }

  private variable(name: string): string {
    return this.environment[name] ?? '';
  }
}

export function invalidVariable(name: string, value: string, expected: string): CniError {
  return new CniError(
    ErrorCode.invalidEnvironment,
    `${name} must be ${expected}, but is ${JSON.stringify(value)}`,
  );
}
