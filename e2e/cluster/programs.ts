import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { CHECKOUT } from '../../lab/paths.js';

/** What e2e/tools/build.sh compiles from pinned Go modules. */
type ProgramSet = 'kubernetes' | 'conformance' | 'containerd' | 'coredns';

const answers = new Map<string, string>();

/** Runs a script of e2e/tools once. Its first run on a machine is slow, and fills a cache. */
function ask(script: string, ...args: string[]): string {
  const question = [script, ...args].join(' ');
  if (!answers.has(question)) {
    const answer = execFileSync(join(CHECKOUT, 'e2e/tools', script), args, {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    answers.set(question, answer.toString().trim());
  }
  return answers.get(question)!;
}

/** The path of a pinned program. */
export function program(name: string, set: ProgramSet = 'kubernetes'): string {
  return join(ask('build.sh', set), name);
}

/** A command prefix under which the distribution's Docker, and all that it runs, are on PATH. */
export function withDocker(): string[] {
  return withPath(ask('unpack-runtimes.sh'));
}

/** A command prefix under which containerd 2, its shim and runc are on PATH. */
export function withContainerd(): string[] {
  return withPath(ask('build.sh', 'containerd'), ask('unpack-runtimes.sh'));
}

function withPath(...folders: string[]): string[] {
  return ['env', `PATH=${folders.join(':')}:${process.env.PATH}:/usr/sbin:/sbin`];
}
