// A client's choice of backend, kept as a session that no packet matches. Its first tuple names
// the client and the service, and the place of its second holds the backend.

import type { Packet } from '../forwarding/packet.js';
import { NONE } from '../memory/layout.js';
import { Direction, Scope, Session, State, Tuple } from './layout.js';
import { sessionOf } from './session-table.js';
import type { Tracker } from './tracker.js';
import { copyWords, destinationPortOf, newTuple, reverseTuple } from './tuple.js';

const key: Int32Array = newTuple();

function loadKey(packet: Packet): Int32Array {
  copyWords(packet.flow.arrived, 0, key, 0, Tuple.Size);
  key[Tuple.Ports] = destinationPortOf(key);
  key[Tuple.Scope] |= Scope.Affinity;
  return key;
}

/** Fills `backend` with the tuple of the client's last flow as it left. Returns false if none. */
export function recallBackend({ table }: Tracker, packet: Packet, backend: Int32Array): boolean {
  const match = table.find(loadKey(packet));
  if (match === NONE) return false;
  const reply = table.tupleOf(sessionOf(match), Direction.Reply);
  reverseTuple(table.words, reply, backend, packet.layer.addressWords);
  return true;
}

/** Notes the backend that the packet is leaving for. Over quota, the hash alone must do. */
export function rememberBackend(
  tracker: Tracker,
  packet: Packet,
  lifetimeMs: number,
  now: number,
): void {
  const { table } = tracker;
  let session = sessionOf(table.find(loadKey(packet)));
  const isNew = session === NONE;
  if (isNew) {
    const account = tracker.accountOf(packet);
    session = table.hasQuota(account) ? table.claim(account, now) : NONE;
    if (session === NONE) return;
    if (table.link(session, Direction.Original, key) !== NONE) {
      return table.end(session, State.Building);
    }
  }
  // Another worker may read this half written. It then matches no backend, and hashes instead.
  reverseTuple(packet.flow.leaving, 0, key, packet.layer.addressWords);
  copyWords(key, 0, table.words, table.tupleOf(session, Direction.Reply), Tuple.Size);
  table.words[table.recordOf(session) + Session.SeenAt] = now;
  table.words[table.recordOf(session) + Session.LifetimeMs] = lifetimeMs;
  if (isNew) table.activate(session);
}
