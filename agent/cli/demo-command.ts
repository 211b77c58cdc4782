import { Command } from 'commander';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadAddon } from '../../stack/linux/addon.js';

const DEMO = fileURLToPath(new URL('../../lab/demo/main.js', import.meta.url));
const ISOLATED = fileURLToPath(new URL('../../../../scripts/isolated', import.meta.url));

/** The programs that the demo runs, and the Debian package of each. */
const TOOLS = {
  ip: 'iproute2',
  ping: 'iputils-ping',
  setpriv: 'util-linux',
  unshare: 'util-linux',
};

export function demoCommand(): Command {
  return new Command('demo')
    .description('run two nodes and two tenants in private namespaces, and leave nothing behind')
    .addHelpText('after', '\nExample:\n  podrouter demo')
    .action(runDemo);
}

async function runDemo(): Promise<void> {
  checkPrerequisites();
  const demo = spawn(ISOLATED, [process.execPath, DEMO], { stdio: 'inherit' });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => demo.kill(signal));
  }
  const [code, signal] = (await once(demo, 'exit')) as [number | null, NodeJS.Signals];
  process.exitCode = code ?? 128 + constants.signals[signal];
}

function checkPrerequisites(): void {
  if (process.platform !== 'linux') throw new Error('the demo needs Linux');
  if (!existsSync(DEMO)) throw new Error('the demo comes with the npm package, not the image');
  const missing = Object.entries(TOOLS).filter(([tool]) => !isInstalled(tool));
  if (missing.length > 0) {
    const tools = missing.map(([tool]) => tool).join(', ');
    const packages = [...new Set(missing.map(([, name]) => name))].join(' ');
    throw new Error(`the demo needs ${tools}; on Debian or Ubuntu: apt-get install ${packages}`);
  }
  try {
    loadAddon();
  } catch (cause) {
    throw new Error(`the demo needs the native addon: ${(cause as Error).message}`, { cause });
  }
}

function isInstalled(tool: string): boolean {
  const folders = [...(process.env.PATH ?? '').split(':'), '/usr/sbin', '/sbin'];
  return folders.some((folder) => existsSync(join(folder, tool)));
}
