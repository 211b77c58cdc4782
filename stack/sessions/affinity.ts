// A client's choice of backend, kept as a session that no packet matches. Its first tuple names
// the client and the service, and the place of its second holds the backend.

import type { Packet } from '../forwarding/packet.js';
import { NONE } from '../memory/layout.js';
import { Direction, Session, State, Tuple } from './layout.js';
import { timeLeft } from './lifetime.js';
import { sessionOf } from './session-table.js';
import { Weight } from './shares.js';
import { OVER_QUOTA, type Tracker } from './tracker.js';
import { addressWordsOf, copyWords, newTuple, reverseTuple } from './tuple.js';

const scratch: Int32Array = newTuple();

/** Fills `backend` with the tuple of the client's last flow as it left. Returns false if none. */
export function recallBackend(
  { table }: Tracker,
  key: Int32Array,
  backend: Int32Array,
  now: number,
): boolean {
  const session = sessionOf(table.find(key));
  // The sweeper comes too late for a timeout of a second or two.
  if (session === NONE || timeLeft(table.words, table.recordOf(session), now) < 0) return false;
  const reply = table.tupleOf(session, Direction.Reply);
  reverseTuple(table.words, reply, backend, addressWordsOf(key[Tuple.Scope]));
  return true;
}

/** Notes the backend that the packet is leaving for, unless its sender is over quota. */
export function rememberBackend(
  tracker: Tracker,
  packet: Packet,
  key: Int32Array,
  lifetimeMs: number,
  now: number,
): void {
  const { table } = tracker;
  let session = sessionOf(table.find(key));
  const isNew = session === NONE;
  if (isNew) {
    session = tracker.claim(packet, NONE, Weight.Plain);
    if (session === NONE || session === OVER_QUOTA) return;
    if (table.link(session, Direction.Original, key) !== NONE) {
      return table.end(session, State.Building);
    }
  }
  // Another worker may read this half written. It then matches no backend, and chooses afresh.
  reverseTuple(packet.flow.leaving, 0, scratch, packet.layer.addressWords);
  copyWords(scratch, 0, table.words, table.tupleOf(session, Direction.Reply), Tuple.Size);
  table.words[table.recordOf(session) + Session.SeenAt] = now;
  table.words[table.recordOf(session) + Session.LifetimeMs] = lifetimeMs;
  if (isNew) table.activate(session);
}
