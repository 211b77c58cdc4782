// How far a session has come, and how long that lets it stay idle. The times are conntrack's, with
// those that kube-proxy sets.

import { IpProtocol } from '../protocols/transport.js';
import { Direction, Scope, Seen, SEEN_AT_STEP_MS, Session, Tuple } from './layout.js';

export type Phase = 'opening' | 'established' | 'half-closed' | 'closed' | 'reset' | 'affinity';

const SECOND: number = 1000;
const MINUTE: number = 60 * SECOND;
const HOUR: number = 60 * MINUTE;
const DNS_PORT: number = 53;

function protocolAt(words: Int32Array, record: number): IpProtocol {
  return words[record + Session.Tuples + Tuple.Scope] & Scope.ProtocolMask;
}

/** Whether one end has sent something that calls for an answer, and the other nothing since. */
function awaitsAnswer(seen: number, peer: number): boolean {
  return ((seen & Seen.Asked) === 0) !== ((peer & Seen.Heard) === 0);
}

function hasReset(seen: number, peer: number): boolean {
  return (seen & Seen.Reset) !== 0 && ((seen & Seen.Doubtful) === 0 || awaitsAnswer(seen, peer));
}

export function phaseOf(words: Int32Array, record: number): Phase {
  const original = words[record + Session.Seen + Direction.Original];
  const reply = words[record + Session.Seen + Direction.Reply];
  if ((words[record + Session.Tuples + Tuple.Scope] & Scope.Affinity) !== 0) return 'affinity';
  if (hasReset(original, reply) || hasReset(reply, original)) return 'reset';
  if (protocolAt(words, record) !== IpProtocol.Tcp) return reply === 0 ? 'opening' : 'established';
  if ((original & reply & Seen.Fin) !== 0) return 'closed';
  // A connection that was picked up in mid-stream has no handshake to finish.
  const acknowledgers = (original & Seen.Open) === 0 ? original | reply : original;
  if ((acknowledgers & Seen.Acknowledgement) === 0) return 'opening';
  return ((original | reply) & Seen.Fin) === 0 ? 'established' : 'half-closed';
}

/** Whether its connection has ended beyond doubt. */
export function isOver(words: Int32Array, record: number): boolean {
  const phase = phaseOf(words, record);
  const seen = words[record + Session.Seen] | words[record + Session.Seen + Direction.Reply];
  return phase === 'closed' || (phase === 'reset' && (seen & Seen.Doubtful) === 0);
}

/** Otherwise it was picked up in mid-stream, by whichever end spoke first. */
export function beganWithOpen(words: Int32Array, record: number): boolean {
  return (words[record + Session.Seen] & Seen.Open) !== 0;
}

/** Whether it began with a SYN, and the handshake is not finished. */
export function isDialling(words: Int32Array, record: number): boolean {
  return beganWithOpen(words, record) && phaseOf(words, record) === 'opening';
}

/** Whether it may be dropped early to make room: what conntrack does not call assured, or has closed. */
export function isExpendable(words: Int32Array, record: number): boolean {
  const phase = phaseOf(words, record);
  if (phase === 'affinity' || phase === 'half-closed') return false;
  const protocol = protocolAt(words, record);
  if (phase !== 'established') return true;
  return protocol !== IpProtocol.Tcp && protocol !== IpProtocol.Sctp && !isStream(words, record);
}

/** More than a question and its answer. */
function isStream(words: Int32Array, record: number): boolean {
  const lasted = (words[record + Session.SeenAt] - words[record + Session.OpenedAt]) | 0;
  return Math.abs(lasted) > SEEN_AT_STEP_MS;
}

export function timeLeft(words: Int32Array, record: number, now: number): number {
  return lifetimeOf(words, record) - ((now - words[record + Session.SeenAt]) | 0);
}

function lifetimeOf(words: Int32Array, record: number): number {
  const phase = phaseOf(words, record);
  if (phase === 'affinity') return words[record + Session.LifetimeMs];
  if (phase === 'reset') return 10 * SECOND;
  switch (protocolAt(words, record)) {
    case IpProtocol.Tcp:
      return tcpLifetimeOf(words, record, phase);
    case IpProtocol.Sctp:
      return phase === 'opening' ? 30 * SECOND : 210 * SECOND;
    case IpProtocol.Udp: {
      // RFC 4787 REQ-5: two minutes, though a well-known port may have less. Every query is a flow.
      const isDns = (words[record + Session.Tuples + Tuple.Ports] & 0xffff) === DNS_PORT;
      return phase === 'opening' || (isDns && !isStream(words, record)) ? 30 * SECOND : 2 * MINUTE;
    }
    case IpProtocol.Icmp:
    case IpProtocol.Icmp6:
      // RFC 5508 REQ-2
      return MINUTE;
    default:
      return 10 * MINUTE;
  }
}

function tcpLifetimeOf(words: Int32Array, record: number, phase: Phase): number {
  const original = words[record + Session.Seen + Direction.Original];
  const reply = words[record + Session.Seen + Direction.Reply];
  if (phase === 'closed') return 2 * MINUTE;
  if (isDialling(words, record)) return reply === 0 ? 2 * MINUTE : MINUTE;
  const isUnanswered =
    phase === 'opening' || awaitsAnswer(original, reply) || awaitsAnswer(reply, original);
  if (isUnanswered) return 5 * MINUTE;
  return phase === 'half-closed' ? HOUR : 24 * HOUR;
}
