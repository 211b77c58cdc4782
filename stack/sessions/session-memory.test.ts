import { expect, test } from 'vitest';
import { Account } from './layout.js';
import { allocateSessions, inheritSessions } from './session-memory.js';
import { SessionTable } from './session-table.js';

test('inherited sessions count against no interface, whichever process ends them', () => {
  const table = new SessionTable(allocateSessions(16));
  const balances = () =>
    [Account.Inherited, 7].map((account) => table.words[table.sections.accounts + account]);
  const [early, late, kept] = [1, 2, 3].map(() => table.claim(7, 0));
  for (const session of [early, late, kept]) table.activate(session);

  // The old process may end one between the new one's look at its state and the move.
  table.end(early);
  table.disown(early);
  expect(balances()).toEqual([0, 2]);
  inheritSessions(table.words);
  expect(balances()).toEqual([2, 0]);
  table.end(late);
  expect(balances()).toEqual([1, 0]);
});
