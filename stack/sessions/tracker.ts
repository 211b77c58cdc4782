// One thread's use of the session table: `track` finds a packet's session before the route lookup,
// and `open` makes one for a packet that is about to leave.

import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import { Fragment } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { Family } from '../interfaces/family-record.js';
import { mixHash } from '../memory/hash-table.js';
import { NONE } from '../memory/layout.js';
import { hasPorts, TcpFlag } from '../protocols/transport.js';
import { hasWholeTransportHeader, isEchoRequest, readTuple, tcpFlagsOf } from './flow.js';
import { FragmentTracker } from './fragments.js';
import { Account, Direction, Session, State, Tuple } from './layout.js';
import { phaseOf } from './lifetime.js';
import { enterQuote, isIcmpError, leaveQuote } from './quote.js';
import { BUCKET_FULL, directionOf, sessionOf, type SessionTable } from './session-table.js';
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
    if ((tcpFlagsOf(packet) & (TcpFlag.Syn | TcpFlag.Ack)) === Number(TcpFlag.Syn)) {
      const phase = phaseOf(table.words, table.recordOf(sessionOf(match)));
      // A new connection on the old one's ports chooses its backend, and is judged, afresh.
      if (phase === 'closed' || phase === 'reset') {
        table.end(sessionOf(match));
        return false;
      }
    }
    this.follow(packet, match);
    return true;
  }

  /** `replyInstance` is where replies will arrive. On success, the packet has a `match`. */
  open(packet: Packet, replyInstance: number): Drop {
    const { table } = this;
    const { flow } = packet;
    const account = this.accountOf(packet);
    if (!table.hasQuota(account)) return Drop.SessionQuota;
    const session = table.claim(account, this.path.now);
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

  /** A pod is known by its interface. Behind any other there may be many senders. */
  accountOf(packet: Packet): number {
    const { family, layer, flow } = packet;
    const isChecked = family !== NONE && this.path.words[family + Family.CheckSource] !== 0;
    if (isChecked && !flow.hasOwnQuota) return packet.interfaceIndex;
    let hash = this.table.seed ^ packet.interfaceIndex;
    for (let i = 0; i < layer.addressWords; i++) {
      hash = mixHash(hash, packet.flow.arrived[layer.addressWords + i]);
    }
    return Account.FirstSource + (hash >>> 16);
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
