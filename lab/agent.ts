import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { hasErrorCode } from '../stack/linux/errno.js';
import type { Host } from './host.js';
import { Metrics } from './metrics.js';
import { PODROUTER } from './paths.js';
import type { Finished, Process } from './process.js';

const HTTP_ADDRESS = '127.0.0.1';
const HTTP_PORT = 9650;

/** Flags of `podrouter agent`, without their dashes. Undefined leaves one of the lab's out. */
export type AgentFlags = Record<string, string | number | undefined>;

/** The real `podrouter agent` of one node. It can be stopped, and started again on its state. */
export class Agent {
  /** Set it to start the agent of another build. */
  program = PODROUTER;
  private current?: Process;

  constructor(
    private readonly node: Host,
    private readonly stateDir: string,
    private readonly flags: AgentFlags,
    private readonly env?: Record<string, string>,
  ) {}

  /** The latest run. */
  get process(): Process {
    if (!this.current) throw new Error(`the agent of ${this.node.name} has not been started`);
    return this.current;
  }

  get log(): string {
    return this.current ? this.current.stdout + this.current.stderr : '';
  }

  /** Starts the agent, and waits until it says that it is ready. */
  async start(flags?: AgentFlags): Promise<void> {
    await this.launch(flags).waitFor('/readyz', () => this.isReady());
  }

  /** Starts another agent beside this one, and waits until it has taken over and is ready. */
  async upgrade(flags?: AgentFlags): Promise<void> {
    const successor = this.launch(flags);
    await successor.waitForOutput(/"started"/);
    await successor.waitFor('/readyz', () => this.isReady());
  }

  /** Starts the agent without waiting. */
  launch(flags?: AgentFlags, env?: Record<string, string>): Process {
    const all: AgentFlags = {
      'node-name': this.node.name,
      'state-dir': this.stateDir,
      'http-address': `${HTTP_ADDRESS}:${HTTP_PORT}`,
      ...this.flags,
      ...flags,
    };
    const args = Object.entries(all).flatMap(([name, value]) =>
      value === undefined ? [] : [`--${name}`, String(value)],
    );
    this.current = this.node.spawn([this.program, 'agent', ...args], {
      env: { ...this.env, ...env },
    });
    return this.current;
  }

  stop(signal?: NodeJS.Signals): Promise<Finished> {
    return this.process.stop(signal);
  }

  /** What a subcommand such as `show routes` prints. */
  cli(words: string): Promise<string> {
    return this.node.run(this.commandLine(words));
  }

  /** Runs a subcommand that is allowed to fail. */
  attempt(words: string): Promise<Finished> {
    return this.node.attempt(this.commandLine(words));
  }

  /** What `podrouter show` gives as JSON, for `routes --routing-instance blue` and the like. */
  async show<T>(words: string): Promise<T> {
    return JSON.parse(await this.cli(`show ${words} -o json`)) as T;
  }

  async get(path: string): Promise<{ status?: number; body: string }> {
    const socket = await this.node.connect(HTTP_ADDRESS, HTTP_PORT);
    const request = get({ path, createConnection: () => socket });
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    return { status: response.statusCode, body: await text(response) };
  }

  async metrics(): Promise<Metrics> {
    const { status, body } = await this.get('/metrics');
    if (status !== 200) throw new Error(`/metrics answered ${status}: ${body}`);
    return new Metrics(body);
  }

  /** How many packets were dropped, for one reason or for all. */
  async drops(reason?: string): Promise<number> {
    return (await this.metrics()).sum('podrouter_drops_total', reason ? { reason } : {});
  }

  private commandLine(words: string): string[] {
    return [this.program, ...words.split(' '), '--state-dir', this.stateDir];
  }

  private async isReady(): Promise<boolean> {
    try {
      return (await this.get('/readyz')).status === 200;
    } catch (error) {
      if (hasErrorCode(error, 'ECONNREFUSED', 'ECONNRESET')) return false;
      throw error;
    }
  }
}
