// The last word on a packet, once its way out is known: filters, its session, then translation.
//
// The input filter runs here too, not before the route lookup, because a policy is about the
// backend behind a service address, and only the load-balancing next hop knows which that is.

import { Question, Rule } from '../filters/filter.js';
import { Family } from '../interfaces/family-record.js';
import { mixHash } from '../memory/hash-table.js';
import { NONE, Region } from '../memory/layout.js';
import { IPV4 } from '../protocols/ipv4/layer.js';
import { hasPorts, Icmp, IpProtocol } from '../protocols/transport.js';
import { readTuple } from '../sessions/flow.js';
import { shiftIdentification } from '../sessions/identification.js';
import { Direction, Session, Tuple } from '../sessions/layout.js';
import { beganWithOpen, isDialling, phaseOf } from '../sessions/lifetime.js';
import { notePacket } from '../sessions/progress.js';
import { isIcmpError } from '../sessions/quote.js';
import { rewrite } from '../sessions/rewrite.js';
import { directionOf, sessionOf } from '../sessions/session-table.js';
import { hasSoleSender, Weight } from '../sessions/shares.js';
import { Signal, signalOf } from '../sessions/signal.js';
import type { Tracker } from '../sessions/tracker.js';
import {
  copyWords,
  destinationPortOf,
  instanceOf,
  newTuple,
  protocolOf,
  reverseTuple,
  sameWords,
} from '../sessions/tuple.js';
import { Drop } from './drops.js';
import type { Forwarder } from './forwarder.js';
import { largestPacket } from './offload.js';
import { Fragment } from './packet-fields.js';
import type { Packet } from './packet.js';

const enum NeighbourDiscovery {
  FirstType = 133,
  LastType = 136,
}

const question: Question = new Question();
/** A session's first packet, as it arrived and as it left. */
const opening: Int32Array = newTuple();
const openingLeft: Int32Array = newTuple();

/** `outgoing` is an iff record, or NONE for local delivery. Returns false if it has dropped it. */
export function admit(path: Forwarder, packet: Packet, outgoing: number): boolean {
  const { tracker } = path;
  if (tracker === undefined) return true;
  const { flow } = packet;
  const isKnown = flow.match !== NONE;
  const needsSession =
    isKnown || flow.isTranslated || isFiltered(path.words, packet.family, outgoing);
  if (!needsSession && !isWatched(path.words, packet, outgoing)) return true;

  const signal = flow.isError ? Signal.Nothing : signalOf(packet);
  let fault = Drop.None;
  if (isKnown) fault = admitKnown(path, tracker, packet, outgoing, signal);
  else if (needsSession) fault = admitNew(path, tracker, packet, outgoing, signal);
  else fault = watch(path, tracker, packet, outgoing, signal);
  if (fault !== Drop.None) {
    path.drop(packet, fault, path.words[outgoing + Family.InterfaceIndex]);
    return false;
  }
  if (flow.match !== NONE && !flow.isError) {
    const record = tracker.table.recordOf(sessionOf(flow.match));
    notePacket(tracker.table.words, record, directionOf(flow.match), packet, signal, path.now);
  }
  return !flow.isTranslated || translate(path, tracker, packet, outgoing);
}

/** A filter either way round counts: the replies will need the session to get past it. */
function isFiltered(words: Int32Array, incoming: number, outgoing: number): boolean {
  return (
    (words[incoming + inputField(outgoing)] |
      words[outgoing + outputField(incoming)] |
      words[outgoing + inputField(incoming)] |
      words[incoming + outputField(outgoing)]) !==
    NONE
  );
}

/** A pod may get a filter at any time, which must then know which end opened each of its flows. */
function isWatched(
  words: Int32Array,
  { family, flow, toGroup }: Packet,
  outgoing: number,
): boolean {
  const hasPod = hasSoleSender(words, family) || hasSoleSender(words, outgoing);
  return hasPod && family !== NONE && outgoing !== NONE && flow.isRead && !toGroup;
}

/** Opens a session that the flow can do without, so it takes no room that another may need. */
function watch(
  path: Forwarder,
  tracker: Tracker,
  packet: Packet,
  outgoing: number,
  signal: Signal,
): Drop {
  if (!isOpener(signal) || isIcmpError(packet)) return Drop.None;
  const replies = replyInstance(path.words, packet, outgoing);
  const fault = tracker.open(packet, outgoing, replies, Weight.Cautious);
  // Unless it had to take another port.
  return packet.flow.isTranslated ? fault : Drop.None;
}

function isOpener(signal: Signal): boolean {
  return signal === Signal.Open || signal === Signal.Datagram;
}

function admitNew(
  path: Forwarder,
  tracker: Tracker,
  packet: Packet,
  outgoing: number,
  signal: Signal,
): Drop {
  const { words } = path;
  const { flow } = packet;
  // A copy made for one member of a group has not been through the tracker.
  if (!flow.isRead) readTuple(packet, flow.arrived);
  if (outgoing === NONE && isNeighbourDiscovery(packet)) return Drop.None;
  if (!allows(path, packet, packet.family, outgoing, flow.arrived, flow.current))
    return Drop.Filtered;
  if (isIcmpError(packet)) {
    // With no session, nothing says how to translate the packet that it quotes (RFC 5508 REQ-5).
    const isChanged = !sameWords(flow.arrived, 0, flow.current, 0, Tuple.Size);
    return isChanged ? Drop.Untranslatable : Drop.None;
  }
  // Nothing replies from a group's address.
  if (packet.toGroup && !flow.isTranslated) return Drop.None;
  // As in conntrack, a connection is picked up in mid-stream, but not by an answer or by its end.
  if (!isOpener(signal) && signal !== Signal.Continue) {
    return flow.isTranslated ? Drop.OutOfState : Drop.None;
  }
  return tracker.open(packet, outgoing, replyInstance(words, packet, outgoing), Weight.Plain);
}

function replyInstance(words: Int32Array, { flow, instance }: Packet, outgoing: number): number {
  if (outgoing === NONE) return instance;
  const comesBackAcross = flow.isMirrored && words[outgoing + Family.Overlay] !== 0;
  return comesBackAcross
    ? instanceOf(flow.arrived[Tuple.Scope])
    : words[outgoing + Family.Instance];
}

/** It is to IPv6 what ARP is to IPv4, which no filter sees either (RFC 4890 4.4.1). */
function isNeighbourDiscovery(packet: Packet): boolean {
  const protocol: IpProtocol = packet.protocol;
  if (protocol !== IpProtocol.Icmp6 || packet.fragment !== Fragment.Whole) return false;
  const type = packet.bytes[packet.transport + Icmp.Type];
  const isOnLink = packet.bytes[packet.network + packet.layer.hopLimitOffset] === 255;
  return isOnLink && type >= NeighbourDiscovery.FirstType && type <= NeighbourDiscovery.LastType;
}

/** Judges the session's first packet again, if filters or interfaces have changed since last time. */
function admitKnown(
  path: Forwarder,
  tracker: Tracker,
  packet: Packet,
  outgoing: number,
  signal: Signal,
): Drop {
  const { words } = path;
  const { table } = tracker;
  const session = sessionOf(packet.flow.match);
  const isReply = directionOf(packet.flow.match) === Direction.Reply;
  const from = isReply ? outgoing : packet.family;
  const to = isReply ? packet.family : outgoing;
  const verdict = mixHash(mixHash(words[Region.FilterRevision], from), to) | 1;
  const record = table.recordOf(session);
  // A server's SYN is no reply, and must be allowed in its own right.
  if (signal === Signal.Open && isReply && !isDialling(table.words, record)) {
    const { arrived, isTranslated } = packet.flow;
    if (isTranslated) return Drop.OutOfState;
    if (!allows(path, packet, packet.family, outgoing, arrived, arrived)) return Drop.Filtered;
  }
  if (table.words[record + Session.Verdict] === verdict) return Drop.None;

  copyWords(table.words, table.tupleOf(session, Direction.Original), opening, 0, Tuple.Size);
  const reply = table.tupleOf(session, Direction.Reply);
  reverseTuple(table.words, reply, openingLeft, packet.layer.addressWords);
  const isAllowed = allows(path, packet, from, to, opening, openingLeft);
  // An error may come from anywhere, so it has no say in the session's fate.
  if (packet.flow.isError) return isAllowed ? Drop.None : Drop.Filtered;
  if (isAllowed) {
    table.words[record + Session.Verdict] = verdict;
    return Drop.None;
  }
  // The session stays, or the server's next packet would pick the flow up as its own. It gives way
  // only to a new flow that the other end may open, or if it only guessed which end is the server.
  const isFresh =
    signal === Signal.Open ||
    (signal === Signal.Continue && !beganWithOpen(table.words, record)) ||
    (signal === Signal.Datagram && phaseOf(table.words, record) === 'opening');
  if (!isReply || !isFresh || packet.flow.isTranslated) return Drop.Filtered;
  packet.flow.match = NONE;
  packet.flow.supersedes = session;
  return admitNew(path, tracker, packet, outgoing, signal);
}

/** Each end's filter sees the true destination, and the source as that end knows it. */
function allows(
  path: Forwarder,
  packet: Packet,
  from: number,
  to: number,
  arrived: Int32Array,
  leaving: Int32Array,
): boolean {
  const { addressWords, slot } = packet.layer;
  // A sender that reaches itself through a service is talking to nobody else.
  if (from === to && isOwnAddress(path.words, from, arrived, leaving, addressWords)) return true;
  question.instance = instanceOf(arrived[Tuple.Scope]);
  question.familySlot = slot;
  question.protocol = protocolOf(leaving);
  question.port = hasPorts(question.protocol) ? destinationPortOf(leaving) : 0;
  copyWords(leaving, 0, question.destination, 0, addressWords);
  copyWords(arrived, addressWords, question.source, 0, addressWords);
  if (!passes(path, from, inputField(to))) return false;
  copyWords(leaving, addressWords, question.source, 0, addressWords);
  return passes(path, to, outputField(from));
}

/** Whether the flow leaves for its own source, or for the sender's alias. */
function isOwnAddress(
  words: Int32Array,
  family: number,
  arrived: Int32Array,
  leaving: Int32Array,
  addressWords: number,
): boolean {
  const alias = words[family + Family.Alias];
  return (
    sameWords(arrived, addressWords, leaving, 0, addressWords) ||
    (alias !== NONE && sameWords(words, alias, leaving, 0, addressWords))
  );
}

function passes(path: Forwarder, family: number, field: Family): boolean {
  const { words } = path;
  if (words[family + field] === NONE) return true;
  return words[path.judge(family, field, question) + Rule.Allows] !== 0;
}

function inputField(to: number): Family {
  return to === NONE ? Family.LocalInputFilter : Family.InputFilter;
}

function outputField(from: number): Family {
  return from === NONE ? Family.LocalOutputFilter : Family.OutputFilter;
}

function translate(path: Forwarder, { table }: Tracker, packet: Packet, outgoing: number): boolean {
  const { arrived, leaving } = packet.flow;
  const isFragment = packet.fragment !== Fragment.Whole;
  const protocol: IpProtocol = packet.protocol;
  // SCTP's CRC cannot be mended without the length of the whole.
  if (isFragment && protocol === IpProtocol.Sctp && arrived[Tuple.Ports] !== leaving[Tuple.Ports]) {
    path.drop(packet, Drop.Untranslatable);
    return false;
  }
  const willBeCut =
    packet.layer === IPV4 &&
    outgoing !== NONE &&
    largestPacket(packet) > path.words[outgoing + Family.Mtu];
  if (isFragment || willBeCut) shiftIdentification(packet, table.hash(arrived, 0));
  rewrite(packet);
  return true;
}
