import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { waitFor } from './wait.js';

export interface ProcessOptions {
  /** Written to standard input, which is then closed. */
  input?: string;
  /** Added to the lab's own environment. */
  env?: Record<string, string>;
  /** After this long the process is killed. */
  timeoutMs?: number;
}

export interface Finished {
  /** Null if a signal ended the process. */
  code: number | null;
  stdout: string;
  stderr: string;
}

const STOP_GRACE_MS = 20_000;
/** Enough for any report, while a chatty daemon cannot fill the memory. */
const MAX_OUTPUT = 16 << 20;

/** A child process and what it has printed so far. */
export class Process {
  stdout = '';
  stderr = '';
  running = true;
  readonly finished: Promise<Finished>;
  private readonly child: ChildProcessWithoutNullStreams;

  constructor(
    readonly argv: string[],
    { input = '', env, timeoutMs }: ProcessOptions,
  ) {
    // The kernel ends the child with us, even if we are killed outright.
    this.child = spawn('setpriv', ['--pdeathsig', 'KILL', '--', ...argv], {
      env: { ...inheritedEnvironment(), ...env },
      timeout: timeoutMs,
      killSignal: 'SIGKILL',
    });
    for (const stream of ['stdout', 'stderr'] as const) {
      this.child[stream].setEncoding('utf8').on('data', (text: string) => {
        this[stream] = (this[stream] + text).slice(-MAX_OUTPUT);
      });
    }
    // A process is free to exit without reading its input.
    this.child.stdin.on('error', () => {}).end(input);
    this.child.on('error', (error) => (this.stderr += error.message));
    this.finished = new Promise((resolve) => {
      this.child.on('close', (code) => {
        this.running = false;
        resolve({ code, stdout: this.stdout, stderr: this.stderr });
      });
    });
  }

  get pid(): number {
    if (this.child.pid === undefined) throw this.failure('did not start');
    return this.child.pid;
  }

  /** Standard output, once the process has exited with 0. */
  async output(): Promise<string> {
    const { code, stdout } = await this.finished;
    if (code !== 0) throw this.failure(code === null ? 'was killed' : `exited with ${code}`);
    return stdout;
  }

  /** Like `waitFor`, but gives up at once, with the process's output, if it exits. */
  async waitFor(what: string, probe: () => boolean | Promise<boolean>): Promise<void> {
    await waitFor(what, async () => {
      const running = this.running;
      if (await probe()) return true;
      if (!running) throw new Error(`it exited while we waited for ${what}`);
      return false;
    }).catch((error: Error) => {
      throw this.failure(`failed: ${error.message}`);
    });
  }

  async waitForOutput(pattern: RegExp): Promise<void> {
    await this.waitFor(String(pattern), () => pattern.test(this.stdout + this.stderr));
  }

  signal(signal: NodeJS.Signals): void {
    this.child.kill(signal);
  }

  /** Sends a signal and waits for the end, killing a process that takes too long. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Finished> {
    this.signal(signal);
    const timer = setTimeout(() => this.signal('SIGKILL'), STOP_GRACE_MS);
    return this.finished.finally(() => clearTimeout(timer));
  }

  private failure(how: string): Error {
    const output = (this.stdout.slice(-4000) + this.stderr.slice(-4000)).trimEnd();
    return new Error(`${this.argv.join(' ')} ${how}\n${output}`);
  }
}

function inheritedEnvironment(): NodeJS.ProcessEnv {
  // Extra certificates are of no use in the lab, and loading them slows each start of Node.js.
  const { NODE_EXTRA_CA_CERTS: _certificates, PATH, ...rest } = process.env;
  return { ...rest, PATH: `${PATH}:/usr/sbin:/sbin`, LC_ALL: 'C' };
}
