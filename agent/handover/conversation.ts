// How a running agent hands its node to a new one. Every later release must speak this.
//
//   successor                                incumbent
//   request  ------------------------------>  stops writing; its workers forward as before
//            <------------------------------  grant, and the lock and the packet sockets
//   configures its stack, starts its workers
//   forwarding --------------------------->   stops its workers, closes its HTTP port
//            <------------------------------  stopped
//
// If the connection ends before `forwarding`, the successor has died, and the incumbent writes again.

import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { z } from 'zod';

export const VERSION = 1;

/**
 * An abstract address in the private namespace, which only root can enter. It fills `sun_path`,
 * because releases of Node.js differ on whether they pad a shorter one.
 */
export const ADDRESS = '\0podrouter-handover'.padEnd(107, '-');

const message = z.discriminatedUnion('type', [
  z.object({ type: z.literal('request'), version: z.int(), mailbox: z.string() }),
  z.object({ type: z.literal('refusal'), cause: z.string() }),
  z.object({ type: z.literal('grant'), hasSite: z.boolean() }),
  z.object({ type: z.literal('forwarding') }),
  z.object({ type: z.literal('stopped') }),
]);
type Message = z.output<typeof message>;

export class Conversation {
  private readonly lines: AsyncIterator<string, undefined>;

  constructor(private readonly socket: Socket) {
    const reader = createInterface({ input: socket }).on('error', () => {});
    socket.on('error', () => {}).on('close', () => reader.close());
    this.lines = reader[Symbol.asyncIterator]();
  }

  say(content: Message): void {
    this.socket.write(`${JSON.stringify(content)}\n`);
  }

  /** The next message that this release knows, or undefined once the other side has gone. */
  async hear(): Promise<Message | undefined> {
    for (;;) {
      const line = await this.lines.next().catch(() => undefined);
      if (line?.value === undefined) return undefined;
      const { data } = message.safeParse(parseJson(line.value));
      if (data) return data;
    }
  }

  end(): void {
    this.socket.destroySoon();
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
