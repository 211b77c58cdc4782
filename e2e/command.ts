import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

/** The checkout, whether this file runs as source or from dist/lib. */
export const ROOT = fileURLToPath(
  new URL(import.meta.url.endsWith('.ts') ? '..' : '../../..', import.meta.url),
);

/** Runs a command and gives its output. A failure's message holds all that the command printed. */
export async function run(argv: readonly string[], input = ''): Promise<string> {
  const child = spawn(argv[0], argv.slice(1), { cwd: ROOT });
  let stdout = '';
  let stderr = '';
  child.stdout.setEncoding('utf8').on('data', (text: string) => (stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr += text));
  // A command may exit without reading its input. Its status tells whether that is a failure.
  child.stdin.on('error', () => {}).end(input);
  const [status, signal] = await once(child, 'close');
  if (status !== 0) {
    throw new Error(`${argv.join(' ')} ended with ${status ?? signal}\n${stdout}${stderr}`);
  }
  return stdout.trim();
}

/** Tries until `attempt` stops throwing. When time is up, its last error stands. */
export async function retry<T>(attempt: () => Promise<T>, timeoutMs = 120_000): Promise<T> {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(500);
  }
}
