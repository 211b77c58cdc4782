import type { Socket } from 'node:net';
import type { z } from 'zod';
import type { NodeRouter } from '../router/node-router.js';

/** One request that the control socket serves. */
export interface Method<Params = unknown> {
  readonly name: string;
  readonly params: z.ZodType<Params>;
  /**
   * What it returns or throws is the connection's last line. A method that streams writes to
   * `socket` first, and stops when that closes. One that ends the socket itself has no last line.
   */
  serve(router: NodeRouter, params: Params, socket: Socket): unknown;
}

export function defineMethod<Params>(method: Method<Params>): Method<Params> {
  return method;
}
