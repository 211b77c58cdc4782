import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { ignoring } from '../stack/linux/errno.js';
import { NetworkNamespace } from '../stack/linux/namespace.js';
import { type Family, familyOf, Netlink } from '../stack/linux/netlink/index.js';
import { type Finished, Process, type ProcessOptions } from './process.js';

/** Words split at spaces, or ready-made arguments. No shell is involved. */
export type Command = string | string[];

type Lookup = (
  name: string,
  options: unknown,
  callback: (error: null, address: string, family: number) => void,
) => void;

const ANY_ADDRESS: Partial<Record<string, string>> = { ipv4: '0.0.0.0', ipv6: '::' };
const COMMAND_TIMEOUT_MS = 100_000;
const REPLY_SECONDS = 10;
const SILENCE_SECONDS = 1;

/** A network namespace to run commands and open sockets in: a node, a pod or the outside. */
export class Host {
  readonly namespace = NetworkNamespace.create();
  readonly netlink = new Netlink(this.namespace);
  private readonly processes = new Set<Process>();
  private readonly sockets = new Set<() => void>();

  /** `path` is where the namespace is pinned. */
  constructor(
    readonly name: string,
    readonly path: string,
  ) {
    this.namespace.pin(path);
    this.netlink.links.set('lo', { up: true });
  }

  /** Starts a process that runs until it is stopped, or the host is destroyed. */
  spawn(command: Command, options: ProcessOptions = {}): Process {
    const argv = typeof command === 'string' ? command.trim().split(/ +/) : command;
    const child = this.namespace.run(() => new Process(argv, options));
    this.processes.add(child);
    void child.finished.then(() => this.processes.delete(child));
    return child;
  }

  /** Gives a command's standard output, or throws with all of its output if it fails. */
  run(command: Command, options?: ProcessOptions): Promise<string> {
    return this.spawn(command, { timeoutMs: COMMAND_TIMEOUT_MS, ...options }).output();
  }

  /** Runs a command that is allowed to fail. */
  attempt(command: Command, options?: ProcessOptions): Promise<Finished> {
    return this.spawn(command, { timeoutMs: COMMAND_TIMEOUT_MS, ...options }).finished;
  }

  /** Whether one ping is answered. It waits long, so use it where an answer is expected. */
  reaches(address: string): Promise<boolean> {
    return this.ping(address, REPLY_SECONDS);
  }

  /** Whether one ping is refused, or unanswered for a second. */
  async cannotReach(address: string): Promise<boolean> {
    return !(await this.ping(address, SILENCE_SECONDS));
  }

  /** Brings a link up with addresses such as `192.0.2.1/24`, and gives its index. */
  configure(link: string, ...prefixes: string[]): number {
    const { index } = this.netlink.links.get(link);
    // Otherwise IPv6 cannot resolve a neighbour for the first second or two.
    this.namespace.writeSysctl(`ipv6/conf/${link}/accept_dad`, 0);
    this.netlink.links.set(index, { up: true });
    for (const prefix of prefixes) this.netlink.addresses.ensure(index, prefix);
    return index;
  }

  /** Serves TCP on every address of both families, and gives the port. */
  async listen(onConnection: (socket: Socket) => void, port = 0): Promise<number> {
    const server = createServer({ allowHalfOpen: true }, (s) => onConnection(this.adopt(s)));
    this.sockets.add(() => server.close());
    this.namespace.run(() => server.listen({ port, exclusive: true }));
    await once(server, 'listening');
    return (server.address() as AddressInfo).port;
  }

  async connect(address: string, port: number, localAddress?: string): Promise<Socket> {
    const lookup = this.lookupInside(address);
    // Node skips the lookup for a host that is already an address.
    const options = { host: 'peer', port, localAddress, lookup, autoSelectFamily: false };
    const socket = this.adopt(connect(options));
    await once(socket, 'connect');
    return socket;
  }

  /** A UDP socket, bound to an address or to every address of a family. */
  async udp(local: Family | (string & {}), port = 0): Promise<UdpSocket> {
    const address = ANY_ADDRESS[local] ?? local;
    const type = familyOf(address) === 'ipv4' ? 'udp4' : 'udp6';
    const socket = createSocket({ type, lookup: this.lookupInside() });
    // Its 'close' event comes a moment after a test has closed it.
    const close = (): void => void ignoring(['ERR_SOCKET_DGRAM_NOT_RUNNING'], () => socket.close());
    this.sockets.add(close);
    socket.on('close', () => this.sockets.delete(close));
    const listening = once(socket, 'listening');
    socket.bind({ address, port, exclusive: true });
    await listening;
    return socket;
  }

  /** Kills the host's processes and lets go of its namespace, at once. Resolves when they are gone. */
  async destroy(): Promise<void> {
    const stopping = [...this.processes].map((child) => child.stop('SIGKILL'));
    for (const close of this.sockets) close();
    this.sockets.clear();
    this.netlink.close();
    this.namespace.close();
    NetworkNamespace.unpin(this.path);
    await Promise.all(stopping);
  }

  private async ping(address: string, seconds: number): Promise<boolean> {
    const { code, stderr } = await this.attempt(`ping -n -c 1 -W ${seconds} ${address}`);
    // A mistyped address, or a missing ping, must not pass for isolation.
    if (code === 0 || code === 1 || /unreachable|No route/i.test(stderr)) return code === 0;
    throw new Error(`ping ${address} in ${this.name}: ${stderr}`);
  }

  /** Node makes a socket only when its lookup answers, so that is the moment to be inside. */
  private lookupInside(answer?: string): Lookup {
    return (name, _options, callback) => {
      const address = answer ?? name;
      this.namespace.run(() => callback(null, address, familyOf(address) === 'ipv4' ? 4 : 6));
    };
  }

  private adopt(socket: Socket): Socket {
    const close = (): void => void socket.destroy();
    this.sockets.add(close);
    // A peer's reset during teardown is no fault. Readers and writers still see errors.
    return socket.on('close', () => this.sockets.delete(close)).on('error', () => {});
  }
}
