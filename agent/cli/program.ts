import { Command } from 'commander';
import { printable } from './terminal.js';

/** Loaded on demand, so that a command pays only for its own imports. */
const COMMANDS: Record<string, () => Promise<Command>> = {
  agent: async () => (await import('./agent-command.js')).agentCommand(),
  show: async () => (await import('./show-command.js')).showCommand(),
  ping: async () => (await import('../host-tools/ping-command.js')).pingCommand(),
  traceroute: async () => (await import('../host-tools/traceroute-command.js')).tracerouteCommand(),
  'port-forward': async () =>
    (await import('../host-tools/port-forward-command.js')).portForwardCommand(),
  probe: async () => (await import('./probe-command.js')).probeCommand(),
  demo: async () => (await import('./demo-command.js')).demoCommand(),
  validate: async () => (await import('../sources/folder/validate-command.js')).validateCommand(),
  install: async () => (await import('../install/commands.js')).installCommand(),
  uninstall: async () => (await import('../install/commands.js')).uninstallCommand(),
};

/** A command fails by throwing: its message is printed, and the exit status is 1. */
export async function runProgram(argv: string[]): Promise<void> {
  // A reader such as `head` may leave before the output ends.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
  const program = new Command('podrouter')
    .description('a router on every Kubernetes node')
    .addHelpText('after', '\nExample:\n  podrouter show routes --routing-instance blue');
  const loaders = Object.hasOwn(COMMANDS, argv[2]) ? [COMMANDS[argv[2]]] : Object.values(COMMANDS);
  try {
    for (const load of loaders) program.addCommand(await load());
    await program.parseAsync(argv);
  } catch (error) {
    console.error(`error: ${printable((error as Error).message)}`);
    process.exitCode = 1;
  }
}
