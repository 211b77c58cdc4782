import { newTimeWaitBudget, type TimeWait } from '../protocols/tcp/time-wait.js';
import type { FairShare } from '../slow-path/fair-share.js';
import type { Stack } from '../stack.js';
import type { SocketOptions } from './binding.js';
import type { RemoteInfo } from './datagram-socket.js';
import { EchoSocket, type EchoSocketOptions } from './echo-socket.js';
import { LinkSocket, type LinkSocketOptions } from './link-socket.js';
import { RawSocket, type RawSocketOptions } from './raw-socket.js';
import { type ServerOptions, TcpServer } from './tcp-server.js';
import { type ConnectOptions, TcpSocket } from './tcp-socket.js';
import { UdpSocket } from './udp-socket.js';

export interface UdpSocketOptions extends SocketOptions {
  readonly type: 'udp4' | 'udp6';
}

/** A stack's `node:dgram` and `node:net`. */
export class Sockets {
  /** For TCP. */
  readonly timeWaits: FairShare<TimeWait> = newTimeWaitBudget();

  constructor(private readonly stack: Stack) {}

  createSocket(
    given: UdpSocketOptions | UdpSocketOptions['type'],
    onMessage?: (message: Buffer, remote: RemoteInfo) => void,
  ): UdpSocket {
    const options = typeof given === 'string' ? { type: given } : given;
    const socket = new UdpSocket(this.stack, options.type === 'udp4' ? 'ipv4' : 'ipv6', options);
    return onMessage ? socket.on('message', onMessage) : socket;
  }

  createEchoSocket(options: EchoSocketOptions): EchoSocket {
    return new EchoSocket(this.stack, options);
  }

  createRawSocket(options: RawSocketOptions): RawSocket {
    return new RawSocket(this.stack, options);
  }

  createLinkSocket(options: LinkSocketOptions): LinkSocket {
    return new LinkSocket(options);
  }

  createServer(onConnection?: (socket: TcpSocket) => void): TcpServer;
  createServer(options: ServerOptions, onConnection?: (socket: TcpSocket) => void): TcpServer;
  createServer(
    options: ServerOptions | ((socket: TcpSocket) => void) = {},
    onConnection?: (socket: TcpSocket) => void,
  ): TcpServer {
    if (typeof options === 'function') return this.createServer({}, options);
    const server = new TcpServer(this.stack, options);
    return onConnection ? server.on('connection', onConnection) : server;
  }

  connect(options: ConnectOptions, onConnect?: () => void): TcpSocket {
    const socket = new TcpSocket(this.stack, options).open(options);
    return onConnect ? socket.once('connect', onConnect) : socket;
  }
}
