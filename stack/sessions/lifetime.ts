// What a session has carried, and how long that lets it stay idle.

import { IpProtocol, TcpFlag } from '../protocols/transport.js';
import { Direction, Scope, Session, Tuple } from './layout.js';

const enum Seen {
  Packet = 1,
  /** A TCP acknowledgement, sent after the other side had been heard. */
  Acknowledgement = 2,
  Fin = 4,
  Reset = 8,
}

export type Phase = 'opening' | 'established' | 'half-closed' | 'closed' | 'reset' | 'affinity';

const SECOND: number = 1000;
const HOUR: number = 3600 * SECOND;
const DNS_PORT: number = 53;

/** The long ones are what kube-proxy sets in the kernel. RFC 5382 REQ-5 asks for two hours. */
const STREAM_LIFETIMES_MS: Readonly<Record<Phase, number>> = {
  opening: 60 * SECOND,
  established: 24 * HOUR,
  'half-closed': HOUR,
  closed: 30 * SECOND,
  reset: 10 * SECOND,
  affinity: 0,
};

/** `tcpFlags` is 0 for other protocols. Words are written only on a change, to spare the cache. */
export function notePacket(
  words: Int32Array,
  record: number,
  direction: Direction,
  tcpFlags: number,
  now: number,
): void {
  const before = words[record + Session.Seen + direction];
  const wasAnswered = words[record + Session.Seen + (direction ^ 1)] !== 0;
  // Any later packet undoes a reset, which the far end may have judged out of its window.
  let seen = (before & ~Seen.Reset) | Seen.Packet;
  if ((tcpFlags & TcpFlag.Ack) !== 0 && wasAnswered) seen |= Seen.Acknowledgement;
  if ((tcpFlags & TcpFlag.Fin) !== 0) seen |= Seen.Fin;
  if ((tcpFlags & TcpFlag.Reset) !== 0) seen |= Seen.Reset;
  if (seen !== before) words[record + Session.Seen + direction] = seen;
  if (((now - words[record + Session.SeenAt]) | 0) > SECOND) words[record + Session.SeenAt] = now;
}

export function phaseOf(words: Int32Array, record: number): Phase {
  const scope = words[record + Session.Tuples + Tuple.Scope];
  const original = words[record + Session.Seen + Direction.Original];
  const reply = words[record + Session.Seen + Direction.Reply];
  const protocol: IpProtocol = scope & Scope.ProtocolMask;
  if ((scope & Scope.Affinity) !== 0) return 'affinity';
  if (protocol !== IpProtocol.Tcp) return reply === 0 ? 'opening' : 'established';
  if (((original | reply) & Seen.Reset) !== 0) return 'reset';
  if ((original & reply & Seen.Fin) !== 0) return 'closed';
  if ((original & Seen.Acknowledgement) === 0) return 'opening';
  return ((original | reply) & Seen.Fin) === 0 ? 'established' : 'half-closed';
}

export function timeLeft(words: Int32Array, record: number, now: number): number {
  return lifetimeOf(words, record) - ((now - words[record + Session.SeenAt]) | 0);
}

function lifetimeOf(words: Int32Array, record: number): number {
  const phase = phaseOf(words, record);
  if (phase === 'affinity') return words[record + Session.LifetimeMs];
  const protocol: IpProtocol = words[record + Session.Tuples + Tuple.Scope] & Scope.ProtocolMask;
  if (protocol === IpProtocol.Tcp) return STREAM_LIFETIMES_MS[phase];
  if (phase === 'opening') return 30 * SECOND;
  // RFC 4787 REQ-5: two minutes, though a well-known port may have less. Every query is a flow.
  const port = words[record + Session.Tuples + Tuple.Ports] & 0xffff;
  return protocol === IpProtocol.Udp && port === DNS_PORT ? 10 * SECOND : 120 * SECOND;
}
