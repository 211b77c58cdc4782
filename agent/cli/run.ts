import type { Command } from 'commander';
import { printable } from './terminal.js';

/** A command fails by throwing: its message is printed, and the exit status is 1. */
export async function runCommand(load: () => Promise<Command>, argv: string[]): Promise<void> {
  // A reader such as `head` may leave before the output ends.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
  try {
    await (await load()).parseAsync(argv);
  } catch (error) {
    console.error(`error: ${printable((error as Error).message)}`);
    process.exitCode = 1;
  }
}
