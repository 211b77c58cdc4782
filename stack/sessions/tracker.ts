// One thread's use of the session table: `track` finds a packet's session before the route lookup,
// and `open` makes one for a packet that is about to leave.

import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import { Fragment } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { NONE } from '../memory/layout.js';
import { hasPorts } from '../protocols/transport.js';
import { hasWholeTransportHeader, isEchoRequest, readTuple } from './flow.js';
import { FragmentTracker } from './fragments.js';
import { Direction, Session, State, Tuple } from './layout.js';
import { isDialling, isOver } from './lifetime.js';
import { enterQuote, isIcmpError, leaveQuote } from './quote.js';
import { BUCKET_FULL, directionOf, sessionOf, type SessionTable } from './session-table.js';
import { accountOf, hasSoleSender, tenantOf, type Weight } from './shares.js';
import { Signal, signalOf } from './signal.js';
import {
  copyAddresses,
  copyWords,
  destinationPortOf,
  inInstance,
  instanceOf,
  newTuple,
  portsOf,
  reverseTuple,
  sameWords,
  sourcePortOf,
} from './tuple.js';

export const OVER_QUOTA: number = -1;
const PORT_ATTEMPTS: number = 128;
const FIRST_UNPRIVILEGED_PORT: number = 1024;

export class Tracker {
  readonly fragments: FragmentTracker;
  /** Whether this batch has opened a session, which later packets in it were looked up without. */
  hasOpened: boolean = false;
  private readonly scratch: Int32Array = newTuple();

  constructor(
    private readonly path: Forwarder,
    readonly table: SessionTable,
  ) {
    this.fragments = new FragmentTracker(path, this.table.seed);
  }

  /** Both steps, for a packet outside a batch. */
  track(packet: Packet): boolean {
    if (!this.readFlow(packet)) return false;
    this.findSession(packet);
    return true;
  }

  /** Between `readFlow` and `findSession` for a batch. `hashes` are its flows', and are spoilt. */
  beginBatch(hashes: Int32Array, count: number): void {
    this.hasOpened = false;
    // Stored, or V8 would leave the loads out.
    hashes[0] = this.table.prefetch(hashes, count);
  }

  /** Returns false if the packet goes no further. */
  readFlow(packet: Packet): boolean {
    const { flow } = packet;
    if (!hasWholeTransportHeader(packet)) {
      this.path.drop(packet, Drop.BadLength);
      return false;
    }
    readTuple(packet, flow.arrived);
    flow.isRead = true;
    if (packet.fragment !== Fragment.Whole && !this.fragments.identify(packet)) return false;
    flow.hash = this.table.hash(flow.arrived, 0);
    return true;
  }

  findSession(packet: Packet): void {
    if (isIcmpError(packet)) this.findQuoted(packet);
    else this.findOwn(packet);
  }

  /** Returns whether the packet has a session. If that translates, so does the route key now. */
  findOwn(packet: Packet): boolean {
    const { table } = this;
    const match = table.find(packet.flow.arrived, packet.flow.hash);
    if (match === NONE) return false;
    if (signalOf(packet) === Signal.Open && this.beginsAnother(packet, match)) return false;
    this.follow(packet, match);
    return true;
  }

  /** `replyInstance` is where replies will arrive. On success, the packet has a `match`. */
  open(packet: Packet, outgoing: number, replyInstance: number, weight: Weight): Drop {
    const { table } = this;
    const { flow } = packet;
    if (flow.supersedes !== NONE) table.end(flow.supersedes);
    const session = this.claim(packet, outgoing, weight);
    if (session === OVER_QUOTA) return Drop.SessionQuota;
    if (session === NONE) return Drop.SessionsFull;
    const rival = table.link(session, Direction.Original, flow.arrived);
    const fault = rival === NONE ? this.linkReply(packet, session, replyInstance) : faultOf(rival);
    if (fault !== Drop.None) {
      table.end(session, State.Building);
      return fault;
    }
    const record = table.recordOf(session);
    table.words[record + Session.Translates] = Number(flow.isTranslated);
    table.words[record + Session.Onward] = packet.instance;
    table.activate(session);
    flow.match = (session << 1) | Direction.Original;
    this.hasOpened = true;
    return Drop.None;
  }

  /** A blank session at the sender's expense, or OVER_QUOTA, or NONE if the table is full. */
  claim(packet: Packet, outgoing: number, weight: Weight): number {
    const { table, path } = this;
    const account = accountOf(path.words, table.seed, packet);
    const tenant = tenantOf(path.words, packet, outgoing);
    if (!table.hasQuota(account, tenant, weight)) return OVER_QUOTA;
    const session = table.claim(account, path.now);
    if (session !== NONE) table.charge(session, tenant);
    return session;
  }

  /** Whether a SYN on a session's ports begins a new flow, to be routed and judged afresh. */
  private beginsAnother(packet: Packet, match: number): boolean {
    const { table } = this;
    const session = sessionOf(match);
    const record = table.recordOf(session);
    if (isOver(table.words, record)) {
      table.end(session);
      return true;
    }
    // A retransmission, or a simultaneous open (RFC 9293 3.5).
    if (isDialling(table.words, record)) return false;
    // Anyone else's SYN may be forged. It follows the old session, and the answer tells.
    if (!hasSoleSender(this.path.words, packet.family)) return false;
    // A client that dials again has given up a backend that may be dead. A server that dials has
    // changed roles, which it cannot do through a translation.
    const translates = table.words[record + Session.Translates] !== 0;
    const isAnother = directionOf(match) === Direction.Original ? translates : !translates;
    if (isAnother) packet.flow.supersedes = session;
    return isAnother;
  }

  private findQuoted(packet: Packet): void {
    const { scratch } = this;
    const { flow, network } = packet;
    const { addressWords } = packet.layer;
    const showsPorts = enterQuote(packet);
    if (showsPorts) readTuple(packet, scratch);
    leaveQuote(packet, network);
    if (!showsPorts) return;
    reverseTuple(scratch, 0, scratch, addressWords);
    // A true error goes to whoever sent the packet that it quotes.
    if (!sameWords(scratch, 0, flow.arrived, 0, addressWords)) return;
    const match = this.table.find(scratch);
    if (match === NONE) return;
    copyWords(scratch, 0, flow.arrived, 0, Tuple.Size);
    flow.isError = true;
    this.follow(packet, match);
  }

  private follow(packet: Packet, match: number): void {
    const { words } = this.table;
    const { flow } = packet;
    const record = this.table.recordOf(sessionOf(match));
    flow.match = match;
    if (words[record + Session.Translates] === 0) return;
    const direction = directionOf(match);
    const other = this.table.tupleOf(sessionOf(match), direction ^ 1);
    reverseTuple(words, other, flow.leaving, packet.layer.addressWords);
    flow.isTranslated = true;
    copyAddresses(flow.leaving, packet.key, 0, packet.layer.addressWords);
    packet.instance =
      direction === Direction.Original
        ? words[record + Session.Onward]
        : instanceOf(words[other + Tuple.Scope]);
  }

  /** Replies must be told apart, so a flow whose reply tuple is taken gets another source port. */
  private linkReply(packet: Packet, session: number, replyInstance: number): Drop {
    const { table, scratch } = this;
    const { flow } = packet;
    const canMove = hasPorts(packet.protocol) || isEchoRequest(packet);
    const port = sourcePortOf(flow.current);
    const isOutOfRange = flow.isTranslated && (port < flow.firstPort || port > flow.lastPort);
    if (canMove && isOutOfRange) this.movePort(packet, 0);
    for (let attempt = 1; attempt <= PORT_ATTEMPTS; attempt++) {
      reverseTuple(flow.current, 0, scratch, packet.layer.addressWords);
      scratch[Tuple.Scope] = inInstance(scratch[Tuple.Scope], replyInstance);
      const rival = table.link(session, Direction.Reply, scratch);
      if (rival === NONE) return Drop.None;
      // Unless one of the two translates, the rival is this same flow, opened from its other end.
      const rivalTranslates =
        rival !== BUCKET_FULL && table.words[table.recordOf(rival) + Session.Translates] !== 0;
      if (!flow.isTranslated && !rivalTranslates) return faultOf(rival);
      if (!canMove) break;
      // With ports this scarce, a closed connection gives up its own, as it does in Linux.
      const isScarce = attempt > PORT_ATTEMPTS / 2 && rival !== BUCKET_FULL;
      if (
        isScarce &&
        table.stateOf(rival) === State.Live &&
        isOver(table.words, table.recordOf(rival))
      ) {
        table.end(rival);
        continue;
      }
      this.movePort(packet, attempt);
    }
    return Drop.PortsExhausted;
  }

  /** RFC 6056 3.3.3: the search begins at a place that only the holder of the seed can predict. */
  private movePort(packet: Packet, attempt: number): void {
    const { flow } = packet;
    const leaving = flow.translate();
    const first = flow.firstPort === 0 ? FIRST_UNPRIVILEGED_PORT : flow.firstPort;
    const start = this.table.hash(flow.arrived, 0) >>> 8;
    const port = first + ((start + attempt) % (flow.lastPort - first + 1));
    leaving[Tuple.Ports] = portsOf(port, destinationPortOf(leaving));
  }
}

function faultOf(rival: number): Drop {
  return rival === BUCKET_FULL ? Drop.SessionsFull : Drop.SessionClash;
}
