import { expect, test } from 'vitest';
import { NONE } from '../memory/layout.js';
import { Direction, Tuple } from './layout.js';
import { allocateSessions } from './session-memory.js';
import { sessionOf, SessionTable } from './session-table.js';
import { newTuple, scopeOf } from './tuple.js';

test.each([
  ['IPv4', 0, [0, 1, Tuple.Ports, Tuple.Scope]],
  ['IPv6', 1, [...newTuple().keys()]],
])('an %s session is found by every word of its tuple, even if hashes collide', (_, slot, used) => {
  const table = new SessionTable(allocateSessions(16));
  const tuple = newTuple().fill(scopeOf(1, slot, 17), Tuple.Scope);
  const hash = table.hash(tuple, 0);
  const session = table.claim(1, 0);
  table.link(session, Direction.Original, tuple);
  expect(table.find(tuple)).toBe(NONE);
  table.activate(session);
  expect(sessionOf(table.find(tuple))).toBe(session);
  const others = used.map((word) => tuple.with(word, tuple[word] + (1 << 16)));
  expect(others.map((other) => table.find(other, hash))).toEqual(used.map(() => NONE));
  expect(others.map((other) => table.hash(other, 0))).not.toContain(hash);
});
