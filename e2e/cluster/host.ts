import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT } from '../../lab/paths.js';
import { retry, run } from '../command.js';

/** A place to run programs: a folder for their files, and the command that leads there. */
export class Host {
  constructor(
    readonly name: string,
    readonly dir: string,
    readonly logDir: string,
    readonly enter: readonly string[],
  ) {}

  run(...argv: string[]): Promise<string> {
    return run([...this.enter, ...argv]);
  }

  /** Writes a file in the host's folder, as JSON unless it is text, and gives its path. */
  write(name: string, content: string | object): string {
    const path = join(this.dir, name);
    writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content, null, 2));
    return path;
  }

  start(program: string, args: readonly string[]): Daemon {
    const log = join(this.logDir, `${this.name}-${program.split('/').at(-1)}.log`);
    return new Daemon([...this.enter, program, ...args], log);
  }
}

export class Daemon {
  readonly #process: ChildProcess;
  readonly #log: string;
  readonly #exit: Promise<unknown>;

  constructor(argv: readonly string[], log: string) {
    const fd = openSync(log, 'a');
    // Detached, so that Ctrl-C reaches its owner alone, who then tears down in order.
    this.#process = spawn(argv[0], argv.slice(1), { stdio: ['ignore', fd, fd], detached: true });
    closeSync(fd);
    this.#log = log;
    this.#exit = once(this.#process, 'exit');
  }

  /** Waits until `probe` stops throwing, but not for a daemon that has exited. */
  async ready(probe: () => Promise<unknown>): Promise<void> {
    const running = (): boolean => (this.#process.exitCode ?? this.#process.signalCode) === null;
    await retry(async () => running() && probe(), 300_000);
    if (!running()) {
      const tail = readFileSync(this.#log, 'utf8').split('\n').slice(-15).join('\n');
      throw new Error(`The daemon exited. ${this.#log} ends:\n${tail}`);
    }
  }

  async kill(): Promise<void> {
    this.#process.kill('SIGKILL');
    await this.#exit;
  }
}

/** Hosts that stand in for machines (see host.sh). They end with this process at the latest. */
export class NamespaceHosts {
  readonly #holders: { process: ChildProcess; exit: Promise<unknown> }[] = [];

  constructor(
    readonly dir: string,
    readonly logDir: string,
  ) {}

  /** The host keeps the PATH that the command prefix `environment` gives. */
  async add(name: string, environment: string[]): Promise<Host> {
    const dir = join(this.dir, name);
    const [command, ...args] = [...environment, join(CHECKOUT, 'e2e/cluster/host.sh'), dir, name];
    const process = spawn(command, args, {
      stdio: ['pipe', 'pipe', 'inherit'],
      detached: true,
    });
    const exit = once(process, 'exit');
    this.#holders.push({ process, exit });
    await Promise.race([
      once(process.stdout, 'data'),
      exit.then(() => Promise.reject(new Error(`Could not make the host ${name}.`))),
    ]);
    return new Host(name, dir, this.logDir, [join(dir, 'enter')]);
  }

  async removeAll(): Promise<void> {
    for (const { process } of this.#holders) process.stdin?.end();
    await Promise.all(this.#holders.map(({ exit }) => exit));
  }
}
