import { closeSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { getSystemErrorMap } from 'node:util';
import { loadAddon } from '../addon.js';
import { systemError } from '../errno.js';
import type { NetworkNamespace } from '../namespace.js';
import { align, Attributes, join, type Part } from './attributes.js';
import { Header } from './header.js';

interface Native {
  netlinkOpen(protocol: number, groups: number): number;
  netlinkSend(fd: number, bytes: Uint8Array): number;
  netlinkReceive(fd: number, buffer: Uint8Array): number;
  watchReadable(fd: number, callback: () => void): () => void;
}

/** Loaded on first use, so that the library can be imported where no addon has been built. */
const native = loadAddon<Native>;

const NETLINK_ROUTE = 0;
export const NETLINK_NETFILTER = 12;
const nlmsghdr = new Header({
  length: 'u32',
  type: 'u16',
  flags: 'u16',
  sequence: 'u32',
  port: 'u32',
});

const NLMSG_ERROR = 2;
const NLMSG_DONE = 3;
const NLMSGERR_ATTR_MSG = 1;
const ERRNO_SIZE = 4;

const NLM_F_REQUEST = 0x1;
const NLM_F_ACK = 0x4;
const NLM_F_DUMP_INTR = 0x10;
const NLM_F_REPLACE = 0x100;
const NLM_F_EXCL = 0x200;
const NLM_F_DUMP = 0x300;
const NLM_F_CREATE = 0x400;
const NLM_F_APPEND = 0x800;

/** What a request does about an object that is already there. */
export const Mode = {
  existing: 0,
  create: NLM_F_CREATE | NLM_F_EXCL,
  replace: NLM_F_CREATE | NLM_F_REPLACE,
  append: NLM_F_CREATE | NLM_F_APPEND,
} as const;

/** The kernel fills no more than 32 KiB of a dump at a time. */
const RECEIVE_BUFFER_SIZE = 64 * 1024;
const DUMP_ATTEMPTS = 20;

export interface Message {
  type: number;
  flags: number;
  sequence: number;
  payload: Buffer;
}

export interface Request {
  readonly type: number;
  readonly mode: number;
  readonly parts: Part[];
}

/**
 * A netlink socket. Calls are synchronous, because the kernel does a request's work inside
 * `send`. A refusal is thrown with its `code`, and names the `action` and the kernel's reason.
 */
export class NetlinkSocket {
  private fd: number;
  private readonly buffer = Buffer.allocUnsafeSlow(RECEIVE_BUFFER_SIZE);
  private sequence = 0;
  private unwatch?: () => void;

  constructor(namespace?: NetworkNamespace, groups = 0, protocol = NETLINK_ROUTE) {
    const open = (): number => native().netlinkOpen(protocol, groups);
    this.fd = namespace ? namespace.run(open) : open();
  }

  /** Gives the payloads of the answer, of which a change has none. */
  request(action: string, type: number, mode: number, parts: Part[]): Buffer[] {
    const replies = this.exchange(action, type, mode | NLM_F_ACK, parts);
    return replies.slice(0, -1).map((reply) => reply.payload);
  }

  /** Sends requests in one datagram. Only a refusal is answered, and the first is thrown. */
  batch(action: string, requests: readonly Request[]): void {
    const messages = requests.map(({ type, mode, parts }) => this.encode(type, mode, parts));
    native().netlinkSend(this.fd, join(messages));
    const replies: Message[] = [];
    for (let batch = this.receive(); batch.length > 0; batch = this.receive()) {
      replies.push(...batch);
    }
    for (const reply of replies) throwIfRefused(action, reply);
  }

  /** Lists objects. A list that changed while it was read may lack some, so it is read again. */
  dump(action: string, type: number, parts: Part[]): Buffer[] {
    for (let attempt = 0; attempt < DUMP_ATTEMPTS; attempt++) {
      const replies = this.exchange(action, type, NLM_F_DUMP, parts);
      if (replies.some((reply) => reply.flags & NLM_F_DUMP_INTR)) continue;
      return replies.slice(0, -1).map((reply) => reply.payload);
    }
    throw systemError('EAGAIN', `cannot ${action}: the list keeps changing`);
  }

  /**
   * For a list that can be long: other work runs between its parts, though none with this socket.
   * It may lack objects if it changes meanwhile.
   */
  async *dumpInSlices(action: string, type: number, parts: Part[]): AsyncGenerator<Buffer[]> {
    native().netlinkSend(this.fd, this.encode(type, NLM_F_DUMP, parts));
    for (let batch = this.receive(); batch.length > 0; batch = this.receive()) {
      const last = batch.find((each) => each.type === NLMSG_ERROR || each.type === NLMSG_DONE);
      if (last) throwIfRefused(action, last);
      yield batch.filter((each) => each !== last).map((each) => each.payload);
      if (last) return;
      await setImmediate();
    }
    throw systemError('EIO', `cannot ${action}: the kernel did not answer`);
  }

  /** The messages of the next datagram, or none if nothing is waiting. */
  receive(): Message[] {
    const size = native().netlinkReceive(this.fd, this.buffer);
    if (size > this.buffer.length) {
      throw systemError('EMSGSIZE', `a netlink message of ${size} bytes does not fit`);
    }
    const messages: Message[] = [];
    let rest = Buffer.from(this.buffer.subarray(0, size));
    while (rest.length >= nlmsghdr.size) {
      const { length, type, flags, sequence } = nlmsghdr.decode(rest);
      messages.push({ type, flags, sequence, payload: rest.subarray(nlmsghdr.size, length) });
      rest = rest.subarray(align(Math.max(length, nlmsghdr.size)));
    }
    return messages;
  }

  /** `listener` must receive until nothing is waiting. Keeps the process alive until `close`. */
  onReadable(listener: () => void): void {
    this.unwatch = native().watchReadable(this.fd, listener);
  }

  get closed(): boolean {
    return this.fd < 0;
  }

  close(): void {
    if (this.closed) return;
    this.unwatch?.();
    closeSync(this.fd);
    this.fd = -1;
  }

  private encode(type: number, flags: number, parts: Part[]): Buffer {
    const payload = join(parts);
    const sequence = (this.sequence = (this.sequence + 1) >>> 0);
    const length = nlmsghdr.size + payload.length;
    const header = nlmsghdr.encode({ length, type, flags: flags | NLM_F_REQUEST, sequence });
    return join([header, payload]);
  }

  /** Gives every reply, the closing one included. */
  private exchange(action: string, type: number, flags: number, parts: Part[]): Message[] {
    native().netlinkSend(this.fd, this.encode(type, flags, parts));
    const { sequence } = this;

    const replies: Message[] = [];
    for (let batch = this.receive(); batch.length > 0; batch = this.receive()) {
      for (const reply of batch.filter((each) => each.sequence === sequence)) {
        replies.push(reply);
        if (reply.type !== NLMSG_ERROR && reply.type !== NLMSG_DONE) continue;
        throwIfRefused(action, reply);
        return replies;
      }
    }
    throw systemError('EIO', `cannot ${action}: the kernel did not answer`);
  }
}

function throwIfRefused(action: string, { type, payload }: Message): void {
  const errno = payload.readInt32LE();
  if (errno === 0) return;
  const [code, description] = getSystemErrorMap().get(errno) ?? ['UNKNOWN', `errno ${-errno}`];
  // An error quotes the request's header before the extended acknowledgement.
  const start = ERRNO_SIZE + (type === NLMSG_ERROR ? nlmsghdr.size : 0);
  const reason = new Attributes(payload, start).text(NLMSGERR_ATTR_MSG) ?? description;
  throw systemError(code, `cannot ${action}: ${reason} (${code})`);
}
