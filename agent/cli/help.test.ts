import type { Command } from 'commander';
import { expect, test } from 'vitest';
import { pluginCommand } from '../kubectl/plugin-command.js';
import { loadProgram } from './program.js';

function withDescendants(command: Command): Command[] {
  return [command, ...command.commands.flatMap(withDescendants)];
}

function pathOf(command: Command): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}

/** Parses a command line for real, but runs no action. */
async function parse(line: string) {
  const program = line.startsWith('kubectl') ? pluginCommand() : await loadProgram();
  for (const command of withDescendants(program)) {
    command.exitOverride();
    if (command.commands.length === 0) command.action(() => {});
  }
  const words = line.slice(program.name().length).replace(/ [|>].*/, '');
  await program.parseAsync(words.trim().split(/\s+/), { from: 'user' });
}

const commands = [...withDescendants(await loadProgram()), pluginCommand()];

test.each(commands.map((command) => [pathOf(command), command] as const))(
  '%s describes itself, and has examples that parse',
  async (path, command) => {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(command.description()).not.toBe('');
    for (const option of command.options) expect(option.description, option.flags).not.toBe('');
    const [, examples = ''] = help.replaceAll('\\\n', '').split(/^Examples?:\n/m);
    const lines = examples
      .split('\n')
      .map((line) => line.trim())
      .filter((line) => line.startsWith(path));
    expect(lines, help).not.toEqual([]);
    for (const line of lines) await parse(line);
  },
);
