// What `ping`, `traceroute` and `port-forward` ask of the agent.

import type { NetworkErrorCode } from '../../stack/errors.js';

export interface Target {
  routingInstance: string;
  address: string;
}

/** `host.echo` sends one ICMP echo request. */
export interface EchoRequest extends Target {
  sequence: number;
  size: number;
  timeoutMs: number;
  hopLimit?: number;
}

export type EchoOutcome =
  | { kind: 'reply'; from: string; milliseconds: number; hopLimit: number }
  | { kind: 'error'; from: string; milliseconds: number; code: NetworkErrorCode }
  | { kind: 'silence' };

/** `host.connect` opens a TCP connection. After its answer, the control connection carries that. */
export interface ConnectRequest extends Target {
  port: number;
}

export const MAX_ECHO_BYTES = 65_507;
export const MAX_WAIT_SECONDS = 3600;
