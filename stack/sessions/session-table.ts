// The table of sessions, which every worker adds to without a lock.
//
// A worker claims a free record by compare-and-swap, fills it, and links each of its tuples into
// the index the same way. Then it looks for a twin: of two that race for one tuple, at least one
// sees the other and withdraws. Anyone may end a session; only the writer frees one, an epoch later.

import { mixHash } from '../memory/hash-table.js';
import { NONE } from '../memory/layout.js';
import {
  Account,
  Bucket,
  Direction,
  Header,
  sectionsFor,
  Session,
  type SessionSections,
  State,
  Tuple,
} from './layout.js';
import { isWithinShare, type Weight } from './shares.js';
import { addressWordsOf, copyWords, sameWords } from './tuple.js';

/** What `link` returns when the tuple has no twin but no room either. */
export const BUCKET_FULL: number = -1;
const MATCH_MASK: number = (1 << Bucket.TagShift) - 1;

/** A match is a session and the direction whose tuple matched, in one number. */
export function sessionOf(match: number): number {
  return match >> 1;
}

export function directionOf(match: number): Direction {
  return match & 1;
}

function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}

export class SessionTable {
  readonly capacity: number;
  readonly seed: number;
  readonly sections: SessionSections;
  private readonly bucketMask: number;
  private cursor: number = 0;

  constructor(readonly words: Int32Array) {
    this.capacity = words[Header.Capacity];
    this.seed = words[Header.Seed];
    this.sections = sectionsFor(this.capacity);
    this.bucketMask = (this.capacity / Bucket.SessionsEach - 1) | 0;
  }

  recordOf(session: number): number {
    return this.sections.records + session * Session.Size;
  }

  tupleOf(session: number, direction: Direction): number {
    return this.recordOf(session) + Session.Tuples + direction * Tuple.Size;
  }

  stateOf(session: number): State {
    return this.words[this.sections.states + session];
  }

  /** The live session that has this tuple, as a match, or NONE. */
  find(tuple: Int32Array, hash: number = this.hash(tuple, 0)): number {
    const { words } = this;
    const bucket = this.bucketOf(hash);
    for (let taken = words[bucket + Bucket.Taken]; taken !== 0; taken &= taken - 1) {
      const entry = words[bucket + lowestBit(taken)];
      if (entry === NONE || (entry ^ hash) >>> Bucket.TagShift !== 0) continue;
      const match = entry & MATCH_MASK;
      if (this.holds(match, tuple) && this.stateOf(sessionOf(match)) === State.Live) return match;
    }
    return NONE;
  }

  /**
   * Draws into the cache what `find` will read for these hashes: first every bucket, then every
   * record. JavaScript cannot prefetch, so this loads words, and returns a number made of them.
   */
  prefetch(hashes: Int32Array, count: number): number {
    const { words } = this;
    let loaded = 0;
    for (let i = 0; i < count; i++) loaded |= words[this.bucketOf(hashes[i]) + Bucket.Taken];
    if (loaded === 0) return loaded;
    for (let i = 0; i < count; i++) {
      const bucket = this.bucketOf(hashes[i]);
      for (let taken = words[bucket + Bucket.Taken]; taken !== 0; taken &= taken - 1) {
        const entry = words[bucket + lowestBit(taken)];
        if ((entry ^ hashes[i]) >>> Bucket.TagShift !== 0) continue;
        const record = this.recordOf(sessionOf(entry & MATCH_MASK));
        loaded |= words[record + Session.Tuples] | words[record + Session.Verdict];
      }
    }
    return loaded;
  }

  /** Those that are not free. */
  inUse(): number[] {
    const sessions: number[] = [];
    if (Atomics.load(this.words, Header.Count) === 0) return sessions;
    for (let session = 1; session < this.capacity; session++) {
      if (this.stateOf(session) !== State.Free) sessions.push(session);
    }
    return sessions;
  }

  balanceOf(account: number): number {
    return this.words[this.sections.accounts + account];
  }

  hasQuota(account: number, tenant: number, weight: Weight): boolean {
    return isWithinShare(this, account, tenant, this.capacity - this.words[Header.Count], weight);
  }

  /** Counts a session that is being built against a tenant, until the sweeper counts again. */
  charge(session: number, tenant: number): void {
    this.words[this.recordOf(session) + Session.Tenant] = tenant;
    Atomics.add(this.words, this.sections.accounts + tenant, 1);
  }

  /** A blank session for the caller to build, or NONE if the table is full. */
  claim(account: number, now: number): number {
    const { words, capacity } = this;
    const count = Atomics.load(words, Header.Count);
    // Staying near the front keeps the pages of a mostly empty table untouched.
    if (this.cursor > 2 * count + 1024) this.cursor = 0;
    for (let tried = 0; tried < capacity && count < capacity - 1; tried++) {
      const session = (this.cursor = (this.cursor + 1) & (capacity - 1));
      if (session === NONE || this.stateOf(session) !== State.Free) continue;
      if (!this.changeState(session, State.Free, State.Building)) continue;
      Atomics.add(words, Header.Count, 1);
      Atomics.add(words, this.sections.accounts + account, 1);
      const record = this.recordOf(session);
      words.fill(0, record, record + Session.Size);
      words[record + Session.Account] = account;
      words[record + Session.SeenAt] = now;
      words[record + Session.OpenedAt] = now;
      return session;
    }
    return NONE;
  }

  /** Gives a session one of its tuples. Returns NONE, or the session that has it, or BUCKET_FULL. */
  link(session: number, direction: Direction, tuple: Int32Array): number {
    const { words } = this;
    copyWords(tuple, 0, words, this.tupleOf(session, direction), Tuple.Size);
    const hash = this.hash(tuple, 0);
    const entry = (hash & ~MATCH_MASK) | (session << 1) | direction;
    const bucket = this.bucketOf(hash);
    const slot = this.takeSlot(bucket);
    if (slot === NONE) return BUCKET_FULL;
    Atomics.store(words, slot, entry);

    for (let other = bucket + Bucket.Entries; other < bucket + Bucket.Size; other++) {
      const match = Atomics.load(words, other) & MATCH_MASK;
      const rival = sessionOf(match);
      if (rival === NONE || rival === session || !this.holds(match, tuple)) continue;
      this.freeSlot(bucket, slot);
      return rival;
    }
    return NONE;
  }

  /** Makes a built session visible. */
  activate(session: number): void {
    this.changeState(session, State.Building, State.Live);
  }

  /** Ends a live session or, given `State.Building`, one that could not be finished. */
  end(session: number, from: State = State.Live): void {
    if (!this.changeState(session, from, State.Ended)) return;
    this.unlink(session, Direction.Original);
    this.unlink(session, Direction.Reply);
    const at = this.recordOf(session) + Session.Account;
    const account = Atomics.exchange(this.words, at, Account.Inherited);
    Atomics.sub(this.words, this.sections.accounts + account, 1);
  }

  /** Moves a live session to nobody's account. Whoever races to `end` it debits the right one. */
  disown(session: number): void {
    const { words, sections } = this;
    const at = this.recordOf(session) + Session.Account;
    const account = Atomics.exchange(words, at, Account.Inherited);
    Atomics.sub(words, sections.accounts + account, 1);
    Atomics.add(words, sections.accounts + Account.Inherited, 1);
  }

  changeState(session: number, from: State, to: State): boolean {
    const was: State = Atomics.compareExchange(
      this.words,
      this.sections.states + session,
      from,
      to,
    );
    return was === from;
  }

  hash(words: Int32Array, at: number): number {
    const scope = words[at + Tuple.Scope];
    let hash = mixHash(mixHash(this.seed, scope), words[at + Tuple.Ports]);
    hash = mixHash(mixHash(hash, words[at]), words[at + 1]);
    if (addressWordsOf(scope) > 1) {
      for (let i = 2; i < Tuple.Ports; i++) hash = mixHash(hash, words[at + i]);
    }
    return mixHash(hash, this.seed);
  }

  private unlink(session: number, direction: Direction): void {
    const hash = this.hash(this.words, this.tupleOf(session, direction));
    const entry = (hash & ~MATCH_MASK) | (session << 1) | direction;
    const bucket = this.bucketOf(hash);
    for (let slot = bucket + Bucket.Entries; slot < bucket + Bucket.Size; slot++) {
      if (this.words[slot] === entry) this.freeSlot(bucket, slot);
    }
  }

  private takeSlot(bucket: number): number {
    for (let place: number = Bucket.Entries; place < Bucket.Size; place++) {
      if ((this.words[bucket + Bucket.Taken] & (1 << place)) !== 0) continue;
      const before = Atomics.or(this.words, bucket + Bucket.Taken, 1 << place);
      if ((before & (1 << place)) === 0) return bucket + place;
    }
    return NONE;
  }

  private freeSlot(bucket: number, slot: number): void {
    Atomics.store(this.words, slot, NONE);
    Atomics.and(this.words, bucket + Bucket.Taken, ~(1 << (slot - bucket)));
  }

  private bucketOf(hash: number): number {
    return this.sections.index + (hash & this.bucketMask) * Bucket.Size;
  }

  private holds(match: number, tuple: Int32Array): boolean {
    const { words } = this;
    const stored = this.tupleOf(sessionOf(match), directionOf(match));
    const scope = tuple[Tuple.Scope];
    return (
      words[stored + Tuple.Scope] === scope &&
      words[stored + Tuple.Ports] === tuple[Tuple.Ports] &&
      words[stored] === tuple[0] &&
      words[stored + 1] === tuple[1] &&
      (addressWordsOf(scope) === 1 || sameWords(words, stored + 2, tuple, 2, Tuple.Ports - 2))
    );
  }
}
