import { randomInt } from 'node:crypto';
import { Address, type Prefix, wordMask } from '../addresses.js';
import type { Clock, Timer } from '../clock.js';
import { Region } from '../memory/layout.js';
import type { TableMemory } from '../memory/table-memory.js';
import { Direction, Header, Session, State, Tuple } from './layout.js';
import { type Phase, phaseOf, timeLeft } from './lifetime.js';
import { SessionTable } from './session-table.js';
import { Sweeper } from './sweep.js';
import {
  addressWordsOf,
  destinationPortOf,
  instanceOf,
  protocolOf,
  sourcePortOf,
} from './tuple.js';

const SWEEP_INTERVAL_MS: number = 1000;
const PRESSED_INTERVAL_MS: number = 250;

/** One direction of a session, as its packets arrive. */
export interface FlowDescription {
  readonly instance: number;
  readonly source: Address;
  readonly sourcePort: number;
  readonly destination: Address;
  readonly destinationPort: number;
}

export interface SessionDescription {
  readonly protocol: number;
  readonly phase: Phase;
  readonly original: FlowDescription;
  /** Behind a load balancer, its source is the backend. */
  readonly reply: FlowDescription;
  readonly translates: boolean;
  readonly expiresInMs: number;
}

/** The writer's side of the session table: it expires, ends and lists sessions. */
export class Sessions {
  private readonly table: SessionTable;
  private readonly sweeper: Sweeper;
  private timer: Timer | undefined;

  constructor(
    readonly words: Int32Array,
    private readonly memory: TableMemory,
    private readonly clock: Clock,
  ) {
    this.table = new SessionTable(words);
    this.sweeper = new Sweeper(this.table);
    // Inherited sessions carry verdicts from another process's revisions, which must not match ours.
    memory.publish(Region.FilterRevision, randomInt(2 ** 31));
    this.startSweeping();
  }

  get capacity(): number {
    return this.table.capacity;
  }

  get count(): number {
    return Atomics.load(this.words, Header.Count);
  }

  *all(): Generator<SessionDescription> {
    for (const session of this.table.inUse()) {
      if (this.table.stateOf(session) === State.Live) yield this.describe(session);
    }
  }

  /**
   * Ends the sessions that `where` picks. A translating session skips the routes that led to it, so
   * whoever withdraws such a route must do this as well.
   */
  end(where: (session: SessionDescription) => boolean): void {
    this.endAmong(() => true, where);
  }

  /** Like `end`, but much quicker: it asks only about sessions that have one of these addresses. */
  endInvolving(
    addresses: readonly Address[],
    where: (session: SessionDescription) => boolean = () => true,
  ): void {
    const lastWords = new Set(addresses.map((address) => address.words.at(-1)));
    const names = new Set(addresses.map(String));
    const involves = ({ source, destination }: FlowDescription): boolean =>
      names.has(source.toString()) || names.has(destination.toString());
    this.endAmong(
      this.hasAddress((at, size) => lastWords.has(this.words[at + size - 1])),
      (session) => (involves(session.original) || involves(session.reply)) && where(session),
    );
  }

  /** Like `endInvolving`, for a few prefixes. */
  endWithin(prefixes: readonly Prefix[], where: (session: SessionDescription) => boolean): void {
    const { words } = this;
    const isWithin = (at: number, size: number): boolean =>
      prefixes.some(
        (prefix) =>
          prefix.words.length === size &&
          prefix.words.every((word, i) => (words[at + i] & wordMask(prefix.length, i)) === word),
      );
    this.endAmong(this.hasAddress(isWithin), where);
  }

  /** Ends the sessions that have an end in the instance of this index, or that lead through it. */
  endIn(instance: number): void {
    const { words, table } = this;
    const isIn = (session: number, direction: Direction): boolean =>
      instanceOf(words[table.tupleOf(session, direction) + Tuple.Scope]) === instance;
    const resumesIn = (record: number): boolean =>
      words[record + Session.Translates] !== 0 && words[record + Session.Onward] === instance;
    this.endAmong(
      (session) =>
        isIn(session, Direction.Original) ||
        isIn(session, Direction.Reply) ||
        resumesIn(table.recordOf(session)),
      () => true,
    );
  }

  startSweeping(delayMs: number = SWEEP_INTERVAL_MS): void {
    this.timer?.cancel();
    this.timer = this.clock.after(delayMs, () =>
      this.startSweeping(this.sweep() ? PRESSED_INTERVAL_MS : SWEEP_INTERVAL_MS),
    );
  }

  /** Frees no session from now on, so that another process's workers may use the table too. */
  stopSweeping(): void {
    this.timer?.cancel();
    // Those of the last sweep may still be waiting to be freed.
    this.memory.reclaim();
    this.memory.waitForReaders();
    this.memory.reclaim();
  }

  /** Asks `test` about each of a session's four addresses, as a place in `words` and a size. */
  private hasAddress(test: (at: number, size: number) => boolean): (session: number) => boolean {
    const { words, table } = this;
    const isIn = (tuple: number): boolean => {
      const size = addressWordsOf(words[tuple + Tuple.Scope]);
      return test(tuple, size) || test(tuple + size, size);
    };
    return (session) =>
      isIn(table.tupleOf(session, Direction.Original)) ||
      isIn(table.tupleOf(session, Direction.Reply));
  }

  private endAmong(
    isCandidate: (session: number) => boolean,
    where: (session: SessionDescription) => boolean,
  ): void {
    const { table } = this;
    // A batch in progress may yet open a session from the routes as they were.
    this.memory.waitForReaders();
    for (const session of this.table.inUse()) {
      const isLive = table.stateOf(session) === State.Live;
      if (isLive && isCandidate(session) && where(this.describe(session))) table.end(session);
    }
  }

  /** Returns whether it had to drop sessions early. */
  private sweep(): boolean {
    const { table } = this;
    const { retiring, droppedEarly } = this.sweeper.sweep(this.clock.now() | 0);
    if (retiring.length === 0) return false;
    this.memory.afterReaders(() => {
      for (const session of retiring) table.changeState(session, State.Retiring, State.Free);
      Atomics.sub(this.words, Header.Count, retiring.length);
    });
    return droppedEarly > 0;
  }

  private timeLeft(session: number, now: number): number {
    return timeLeft(this.words, this.table.recordOf(session), now);
  }

  private describe(session: number): SessionDescription {
    const { words, table } = this;
    const [original, reply] = [Direction.Original, Direction.Reply].map((direction) => {
      const at = table.tupleOf(session, direction);
      return words.slice(at, at + Tuple.Size);
    });
    return {
      protocol: protocolOf(original),
      phase: phaseOf(words, table.recordOf(session)),
      original: describeFlow(original),
      reply: describeFlow(reply),
      translates: words[table.recordOf(session) + Session.Translates] !== 0,
      expiresInMs: Math.max(0, this.timeLeft(session, this.clock.now() | 0)),
    };
  }
}

function describeFlow(tuple: Int32Array): FlowDescription {
  const size = addressWordsOf(tuple[Tuple.Scope]);
  return {
    instance: instanceOf(tuple[Tuple.Scope]),
    source: new Address([...tuple.subarray(size, 2 * size)]),
    sourcePort: sourcePortOf(tuple),
    destination: new Address([...tuple.subarray(0, size)]),
    destinationPort: destinationPortOf(tuple),
  };
}
