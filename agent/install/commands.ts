import { closeSync, openSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command, InvalidArgumentError } from 'commander';
import { AgentUnreachableError } from '../../cni/agent-socket.js';
import { DEFAULT_STATE_DIR } from '../../cni/protocol.js';
import { ignoring } from '../../stack/linux/errno.js';
import { inMountNamespace } from '../../stack/linux/namespace.js';
import { callAgent } from '../control/client.js';
import { undoMends } from '../prerequisites/undo.js';
import { removeNodeRules } from '../router/kernel/node-rules.js';
import { installBinaries, removeBinaries } from './binaries.js';
import { installConfiguration, removeConfiguration } from './cni-files.js';
import { assertIsStateDir, prepareStateDir, removeStateDir } from './state-dir.js';

interface Options {
  stateDir: string;
  cniBinDir: string;
  cniConfDir: string;
  deferConfiguration?: boolean;
  mountNamespace?: string;
}

/** dist/cni/podrouter, seen from dist/lib/agent/install. */
const CNI_BINARY = fileURLToPath(new URL('../../../cni/podrouter', import.meta.url));

export function installCommand(): Command {
  return nodeCommand('install')
    .description('prepare this node: the state directory, the CNI binary and its configuration')
    .option('--defer-configuration', 'on a new node, let the agent publish it once it is ready')
    .addHelpText('after', '\nExample:\n  podrouter install --cni-bin-dir /usr/lib/cni')
    .action(install);
}

export function uninstallCommand(): Command {
  return nodeCommand('uninstall')
    .description('remove everything of podrouter from this node; its pods lose their network')
    .addHelpText('after', '\nStop the agent first.\n\nExample:\n  podrouter uninstall')
    .action(uninstall);
}

function nodeCommand(name: string): Command {
  return new Command(name)
    .option('--state-dir <dir>', "the agent's state directory", absolute, DEFAULT_STATE_DIR)
    .option('--cni-bin-dir <dir>', 'where the runtime finds plugins', absolute, '/opt/cni/bin')
    .option('--cni-conf-dir <dir>', 'where it finds configurations', absolute, '/etc/cni/net.d')
    .option('--mount-namespace <file>', "from a container, the node's: /proc/1/ns/mnt");
}

function absolute(path: string): string {
  if (!isAbsolute(path)) throw new InvalidArgumentError('It must be an absolute path.');
  return path;
}

function install(options: Options): void {
  // The descriptor still leads to our copy when every path is the node's.
  const binary = openSync(CNI_BINARY, 'r');
  const { stateDir, cniBinDir, cniConfDir, deferConfiguration = false } = options;
  const { name, warnings } = onNode(options, () => {
    prepareStateDir(stateDir);
    // The binaries go first, because a runtime calls them the moment that the configuration appears.
    warn(installBinaries(`/proc/self/fd/${binary}`, cniBinDir));
    return installConfiguration(cniConfDir, stateDir, deferConfiguration);
  });
  closeSync(binary);
  console.log(`Installed ${name} in ${cniConfDir}.`);
  warn(warnings);
}

async function uninstall(options: Options): Promise<void> {
  if (await agentIsRunning(options)) {
    throw new Error(`an agent is using ${options.stateDir}; stop it first`);
  }
  const root = onNode(options, () => {
    assertIsStateDir(options.stateDir);
    return openSync('/', 'r');
  });
  await undoMends(root, options.stateDir);
  onNode(options, () => {
    warn(removeConfiguration(options.cniConfDir));
    removeBinaries(options.cniBinDir);
    removeStateDir(options.stateDir);
  });
  // Only now that the host link has gone, since the table guards it.
  removeNodeRules();
  console.log('Removed podrouter from this node.');
}

function warn(warnings: string[]): void {
  for (const warning of warnings) console.error(`warning: ${warning}`);
}

function onNode<T>({ mountNamespace }: Options, action: () => T): T {
  return mountNamespace ? inMountNamespace(mountNamespace, action) : action();
}

async function agentIsRunning(options: Options): Promise<boolean> {
  const stateDir = onNode(options, () =>
    ignoring(['ENOENT'], () => openSync(options.stateDir, 'r')),
  );
  if (stateDir === undefined) return false;
  try {
    await callAgent(`/proc/self/fd/${stateDir}`, { method: 'cni.status', params: {} }, 2000);
    return true;
  } catch (error) {
    // Whatever accepts the connection is alive, even if it refuses or hangs.
    return !(error instanceof AgentUnreachableError) || error.delivered;
  } finally {
    closeSync(stateDir);
  }
}
