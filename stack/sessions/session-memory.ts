import { randomInt } from 'node:crypto';
import { ConfigurationError } from '../errors.js';
import { NONE } from '../memory/layout.js';
import {
  Account,
  Direction,
  Header,
  MAX_SESSIONS,
  Scope,
  sectionsFor,
  Session,
  SESSION_FORMAT,
  State,
  Tuple,
} from './layout.js';
import { SessionTable } from './session-table.js';

export function isCapacity(capacity: number): boolean {
  return capacity >= 16 && capacity <= MAX_SESSIONS && (capacity & (capacity - 1)) === 0;
}

export function sessionBytes(capacity: number): number {
  if (!isCapacity(capacity)) {
    throw new ConfigurationError(
      `${capacity} sessions is not a power of two from 16 to ${MAX_SESSIONS}`,
    );
  }
  return sectionsFor(capacity).end * 4;
}

/** Makes zeroed memory an empty table. */
export function formatSessions(words: Int32Array, capacity: number): void {
  words[Header.Capacity] = capacity;
  words[Header.Seed] = randomInt(2 ** 32);
  words[Header.Format] = SESSION_FORMAT;
}

/** A table that lasts as long as the process. */
export function allocateSessions(capacity: number): Int32Array {
  const words = new Int32Array(new SharedArrayBuffer(sessionBytes(capacity)));
  formatSessions(words, capacity);
  return words;
}

/**
 * Repairs a table that a process left at any moment, by trusting only its live records. Nobody
 * else may be using it.
 */
export function recoverSessions(words: Int32Array): void {
  const table = new SessionTable(words);
  const { accounts, states, index, records } = table.sections;
  clear(words, accounts, states);
  clear(words, index, records);
  let count = 0;
  for (let session = 1; session < table.capacity; session++) {
    if (table.stateOf(session) === State.Free) continue;
    if (table.stateOf(session) !== State.Live) {
      words[states + session] = State.Free;
      continue;
    }
    // Interface indexes mean nothing to the next process.
    words[table.recordOf(session) + Session.Account] = Account.Inherited;
    relink(table, session);
    count++;
  }
  words[Header.Count] = count;
  words[accounts + Account.Inherited] = count;
}

/**
 * Copies a recovered table into an empty one of another size, which nobody is using yet. Returns
 * false if a session found no place.
 */
export function copySessions(from: Int32Array, to: Int32Array): boolean {
  // The identification of translated fragments depends on it.
  to[Header.Seed] = from[Header.Seed];
  const [source, target] = [new SessionTable(from), new SessionTable(to)];
  return source.inUse().every((original) => {
    const session = target.claim(Account.Inherited, 0);
    if (session === NONE) return false;
    to.set(
      from.subarray(source.recordOf(original), source.recordOf(original + 1)),
      target.recordOf(session),
    );
    target.activate(session);
    return relink(target, session);
  });
}

/** Puts a whole record into the index. Returns false if a tuple found no place. */
function relink(table: SessionTable, session: number): boolean {
  const { words } = table;
  const link = (direction: Direction): boolean => {
    const at = table.tupleOf(session, direction);
    return table.link(session, direction, words.subarray(at, at + Tuple.Size)) === NONE;
  };
  const isAffinity =
    (words[table.tupleOf(session, Direction.Original) + Tuple.Scope] & Scope.Affinity) !== 0;
  const isLinked = link(Direction.Original);
  return (isAffinity || link(Direction.Reply)) && isLinked;
}

/** Takes on a table that is sound, because the process that leaves it is still using it. */
export function inheritSessions(words: Int32Array): void {
  const table = new SessionTable(words);
  for (let session = 1; session < table.capacity; session++) {
    if (table.stateOf(session) === State.Live) table.disown(session);
  }
}

/** Unlike `fill`, leaves clean pages clean. */
function clear(words: Int32Array, from: number, to: number): void {
  for (let at = from; at < to; at++) if (words[at] !== 0) words[at] = 0;
}
