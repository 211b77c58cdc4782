// Gives another process our open descriptors. Both must name the same network namespace.

import { randomUUID } from 'node:crypto';
import { closeSync } from 'node:fs';
import { loadAddon } from './addon.js';
import type { NetworkNamespace } from './namespace.js';

interface Native {
  openMailbox(name: Uint8Array): number;
  postDescriptors(name: Uint8Array, descriptors: Uint8Array): void;
  collectDescriptors(fd: number, room: Uint8Array): number;
}

const MAX_DESCRIPTORS: number = 253;

export class Mailbox {
  readonly name: string = randomUUID();
  private readonly fd: number;

  constructor(namespace: NetworkNamespace) {
    this.fd = namespace.run(() => loadAddon<Native>().openMailbox(Buffer.from(this.name)));
  }

  /** Throws if nothing has been posted. */
  collect(): number[] {
    const room = new Int32Array(MAX_DESCRIPTORS);
    const count = loadAddon<Native>().collectDescriptors(this.fd, new Uint8Array(room.buffer));
    return [...room.subarray(0, count)];
  }

  close(): void {
    closeSync(this.fd);
  }
}

/** They stay open here too. */
export function postDescriptors(
  namespace: NetworkNamespace,
  mailbox: string,
  descriptors: readonly number[],
): void {
  const bytes = new Uint8Array(Int32Array.from(descriptors).buffer);
  namespace.run(() => loadAddon<Native>().postDescriptors(Buffer.from(mailbox), bytes));
}
