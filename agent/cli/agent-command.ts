import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import { Prefix } from '../../stack/addresses.js';
import { Limit } from '../../stack/memory/layout.js';
import { MAX_SESSIONS } from '../../stack/sessions/layout.js';
import type { AgentOptions, HttpAddress } from '../agent.js';
import { numberBetween, podUidOption, stateDirOption } from './options.js';

/** The main thread is a reader too. */
const MAX_WORKERS = Limit.Readers - 1;
const MIN_SESSIONS = 1024;

const HELP = `
With neither --manifests nor --kubeconfig, the agent uses its pod's service account.
It discovers a cluster's ranges, except those that flags give. --manifests needs --cluster-cidr.
If an agent is already using the state directory, this one takes over from it.

Example:
  podrouter agent --node-name n1 --cluster-cidr 10.244.0.0/16,fd00:10:244::/56 \\
    --service-cidr 10.96.0.0/16 --manifests /etc/podrouter`;

export function agentCommand(): Command {
  return new Command('agent')
    .description("run this node's router")
    .option('--node-name <name>', "this node's name in the cluster", hostname().toLowerCase())
    .addOption(stateDirOption())
    .addOption(
      new Option('--http-address <address:port>', 'where to serve metrics and health')
        .argParser(parseHttpAddress)
        .default({ host: '127.0.0.1', port: 9650 }, '127.0.0.1:9650'),
    )
    .option('--cluster-cidr <prefixes>', "the ranges of all nodes' pods", parseRanges)
    .option('--service-cidr <prefixes>', 'the ranges of ClusterIPs', parseRanges)
    .option('--manifests <dir>', 'read resources from this folder, and watch it')
    .addOption(
      new Option('--kubeconfig <file>', 'read resources from this cluster').conflicts('manifests'),
    )
    .option(
      '--workers <count>',
      'how many threads forward packets',
      numberBetween(1, MAX_WORKERS),
      1,
    )
    .option(
      '--udp-coalescing <true|false>',
      "pass a flow's waiting datagrams on as one offloaded packet",
      parseBoolean,
      true,
    )
    .option('--cni-conf-dir <dir>', "look after podrouter's CNI configuration in this folder")
    .option(
      '--max-sessions <count>',
      'the size of the session table (default: 32768 a core, and at least 262144)',
      numberBetween(MIN_SESSIONS, MAX_SESSIONS),
    )
    .option(
      '--mend-node <true|false>',
      "turn the node's forwarding on, and let pods through its firewall",
      parseBoolean,
      true,
    )
    .option('--node-root <dir>', "from a container, where the node's /proc and /run are", '/')
    .addOption(podUidOption())
    .addHelpText('after', HELP)
    .action(async (options: AgentOptions) => {
      checkRanges(options);
      const { runAgent } = await import('../agent.js');
      await runAgent(options);
    });
}

function checkRanges({ manifests, clusterCidr, serviceCidr }: AgentOptions): void {
  if (manifests !== undefined && !clusterCidr) {
    throw new Error('--manifests needs --cluster-cidr, since a folder does not tell its ranges');
  }
  for (const range of clusterCidr ?? []) {
    const clash = serviceCidr?.find((other) => other.overlaps(range));
    if (!clash) continue;
    throw new Error(`--cluster-cidr ${String(range)} overlaps --service-cidr ${String(clash)}`);
  }
}

function parseBoolean(text: string): boolean {
  if (text === 'true' || text === 'false') return text === 'true';
  throw new InvalidArgumentError('It must be true or false.');
}

function parseRanges(text: string): Prefix[] {
  try {
    const ranges = text.split(',').map((each) => Prefix.parse(each.trim()));
    if (ranges.every((a, i) => ranges.slice(0, i).every((b) => !a.overlaps(b)))) return ranges;
  } catch (error) {
    throw new InvalidArgumentError(`${(error as Error).message}.`);
  }
  throw new InvalidArgumentError('The prefixes must not overlap.');
}

function parseHttpAddress(text: string): HttpAddress {
  const [, ipv6, ipv4, digits] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
  const [host, port] = [ipv6 ?? ipv4 ?? '', Number(digits)];
  if (isIP(host) !== 0 && port >= 1 && port <= 0xffff) return { host, port };
  throw new InvalidArgumentError('It must be like 127.0.0.1:9650 or [::1]:9650.');
}
