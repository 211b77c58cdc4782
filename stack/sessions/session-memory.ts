import { randomInt } from 'node:crypto';
import { ConfigurationError } from '../errors.js';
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

export function sessionBytes(capacity: number): number {
  if (capacity < 16 || capacity > MAX_SESSIONS || (capacity & (capacity - 1)) !== 0) {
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
    for (const direction of [Direction.Original, Direction.Reply]) {
      const at = table.tupleOf(session, direction);
      table.link(session, direction, words.subarray(at, at + Tuple.Size));
      if ((words[at + Tuple.Scope] & Scope.Affinity) !== 0) break;
    }
    count++;
  }
  words[Header.Count] = count;
  words[accounts + Account.Inherited] = count;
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
