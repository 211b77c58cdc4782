// Notes in a session what each packet says of its connection. lifetime.ts draws the conclusions.
//
// A flag that shortens a session's life counts only if its segment lies in the window that the other
// end last acknowledged, which a forger cannot see. Each direction writes only its own words, and
// only on a change, since two workers may serve the two.

import type { Packet } from '../forwarding/packet.js';
import { IpProtocol, Tcp } from '../protocols/transport.js';
import { Direction, Seen, SEEN_AT_STEP_MS, Session } from './layout.js';
import { Signal } from './signal.js';

/** A constant spares reading window scales. A segment beyond it still passes, and is not believed. */
const WINDOW: number = 1 << 20;
const SCTP_VERIFICATION_TAG: number = 4;
/** Any later packet undoes these. */
const FLEETING: number = Seen.Reset | Seen.Doubtful | Seen.Redial | Seen.Heard;

export function notePacket(
  words: Int32Array,
  record: number,
  direction: Direction,
  packet: Packet,
  signal: Signal,
  now: number,
): void {
  const own = record + Session.Seen + direction;
  if (signal === Signal.Open) return noteOpen(words, own);
  if (signal === Signal.Accept) noteAccept(words, record, direction);
  const before = words[own];
  let seen = before | Seen.Packet;
  if (signal !== Signal.Datagram && signal !== Signal.Nothing) {
    const protocol: IpProtocol = packet.protocol;
    seen =
      protocol === IpProtocol.Tcp
        ? afterSegment(words, record, direction, packet, signal)
        : afterChunk(words, record, direction, packet, signal);
  }
  if (seen !== before) words[own] = seen;
  const seenAt = record + Session.SeenAt;
  if (((now - words[seenAt]) | 0) > SEEN_AT_STEP_MS) words[seenAt] = now;
}

/** It renews nothing, or a client that keeps dialling would hold a dead session for ever. */
function noteOpen(words: Int32Array, own: number): void {
  words[own] |= words[own] === 0 ? Seen.Packet | Seen.Open : Seen.Redial;
}

/** The server has taken a later SYN for a new connection, so what we knew was of an old one. */
function noteAccept(words: Int32Array, record: number, direction: Direction): void {
  const client = record + Session.Seen + Direction.Original;
  if (direction !== Direction.Reply || (words[client] & Seen.Redial) === 0) return;
  words[client] = Seen.Packet | Seen.Open;
  words[record + Session.Seen + Direction.Reply] = 0;
}

function afterSegment(
  words: Int32Array,
  record: number,
  direction: Direction,
  { view, bytes, transport, end }: Packet,
  signal: Signal,
): number {
  const before = words[record + Session.Seen + direction];
  const peer = words[record + Session.Seen + (direction ^ 1)];
  const expected = words[record + Session.Marks + (direction ^ 1)];
  const ahead =
    (peer & Seen.Mark) === 0 ? 0 : (view.getInt32(transport + Tcp.Sequence) - expected) | 0;
  const isInWindow = ahead >= 0 && ahead < WINDOW;
  if (signal === Signal.Abort) {
    if (!isInWindow) return before | Seen.Packet;
    if (ahead === 0) return (before & ~Seen.Doubtful) | Seen.Packet | Seen.Reset;
    // RFC 5961 3.2: the other end challenges a reset that is not exact, and so undoes it.
    return asking(before, peer) | Seen.Packet | Seen.Reset | Seen.Doubtful;
  }

  const acknowledged = view.getInt32(transport + Tcp.Acknowledgment);
  const mark = record + Session.Marks + direction;
  if (words[mark] !== acknowledged) words[mark] = acknowledged;
  let seen = (before & ~FLEETING) | Seen.Packet | Seen.Mark;
  if ((peer & Seen.Asked) !== 0) seen |= Seen.Heard;
  if (peer !== 0) seen |= Seen.Acknowledgement;
  const isFinish = signal === Signal.Finish;
  if (isFinish && (isInWindow || (peer & Seen.Fin) !== 0)) seen |= Seen.Fin;
  const hasData = end - transport > (bytes[transport + Tcp.DataOffset] >> 4) * 4;
  return isInWindow && (hasData || isFinish) ? asking(seen, peer) : seen;
}

/** Makes `Asked` differ from the peer's `Heard`, until the peer's next packet copies it. */
function asking(seen: number, peer: number): number {
  return (peer & Seen.Heard) === 0 ? seen | Seen.Asked : seen & ~Seen.Asked;
}

function afterChunk(
  words: Int32Array,
  record: number,
  direction: Direction,
  { view, transport }: Packet,
  signal: Signal,
): number {
  const before = words[record + Session.Seen + direction] | Seen.Packet;
  const marks = record + Session.Marks;
  const tag = view.getInt32(transport + SCTP_VERIFICATION_TAG);
  const isKnown = (before & Seen.Mark) !== 0;
  if (signal !== Signal.Abort) {
    if (!isKnown) words[marks + direction] = tag;
    return (before & ~FLEETING) | Seen.Mark;
  }
  // RFC 9260 8.5.1: it bears the sender's usual tag, or the other end's reflected.
  const isGenuine = !isKnown || tag === words[marks] || tag === words[marks + 1];
  return isGenuine ? before | Seen.Reset : before;
}
