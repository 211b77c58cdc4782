// Who may have how much of the table. A session counts against its sender's account and against its
// tenant's. Each may hold a multiple of what is still free, so one busy user gets most of an idle
// table, and still leaves room for the next (Choudhury and Hahne's dynamic thresholds).

import type { Packet } from '../forwarding/packet.js';
import { Family } from '../interfaces/family-record.js';
import { mixHash } from '../memory/hash-table.js';
import { NONE } from '../memory/layout.js';
import { Account, Tuple } from './layout.js';
import type { SessionTable } from './session-table.js';
import { destinationPortOf, instanceOf } from './tuple.js';

/** How many halves each session counts for. */
export const enum Weight {
  Plain = 2,
  /** Fails at two thirds of a share, which leaves the rest for a burst. */
  Cautious = 3,
}

/** Multiples of the free sessions. */
const enum Share {
  Stranger = 1,
  Sender = 2,
  TenantForStrangers = 3,
  Tenant = 4,
  TenantForLightSenders = 7,
}

/** A sender is light while it holds less than a 1,024th of the table. */
const LIGHT_SHIFT: number = 10;
/** The last sixteenth is for light senders. */
const RESERVE_SHIFT: number = 4;

export function isWithinShare(
  table: SessionTable,
  account: number,
  tenant: number,
  free: number,
  weight: Weight,
): boolean {
  const held = table.balanceOf(account);
  const bySender = (held * weight) >> 1;
  const byTenant = (table.balanceOf(tenant) * weight) >> 1;
  const open = free - (table.capacity >> RESERVE_SHIFT);
  // A stranger can make up any number of sources, so none of them counts as light.
  if (account >= Account.FirstStranger) {
    return bySender < Share.Stranger * open && byTenant < Share.TenantForStrangers * open;
  }
  if (held <= table.capacity >> LIGHT_SHIFT) return byTenant < Share.TenantForLightSenders * free;
  return bySender < Share.Sender * open && byTenant < Share.Tenant * open;
}

/** Whether an iff has one host behind it, as a pod's has. Its alias is that host's address. */
export function hasSoleSender(words: Int32Array, family: number): boolean {
  return words[family + Family.Alias] !== NONE;
}

/** A pod is known by its interface. Behind any other there may be many senders. */
export function accountOf(words: Int32Array, seed: number, packet: Packet): number {
  const { family, layer, flow } = packet;
  if (hasSoleSender(words, family) && !flow.hasOwnQuota) return packet.interfaceIndex;
  let hash = seed ^ packet.interfaceIndex;
  // With the destination, a node's probe is apart from the clients that the node masquerades.
  if (flow.hasOwnQuota) hash = mixHash(hash, destinationPortOf(flow.arrived));
  for (let i = flow.hasOwnQuota ? 0 : layer.addressWords; i < 2 * layer.addressWords; i++) {
    hash = mixHash(hash, flow.arrived[i]);
  }
  // The node at a tunnel's other end has checked the source.
  const isKnown = flow.hasOwnQuota || family === NONE || words[family + Family.Overlay] !== 0;
  return isKnown
    ? Account.FirstSource + ((hash >>> 16) % (Account.FirstStranger - Account.FirstSource))
    : Account.FirstStranger + ((hash >>> 16) % (Account.FirstTenant - Account.FirstStranger));
}

/** What comes to a pod from afar counts against the pod's tenant, since the node is nobody's. */
export function tenantOf(words: Int32Array, { family, flow }: Packet, outgoing: number): number {
  const isInbound = hasSoleSender(words, outgoing) && !hasSoleSender(words, family);
  return accountOfTenant(
    isInbound ? words[outgoing + Family.Instance] : instanceOf(flow.arrived[Tuple.Scope]),
  );
}

export function accountOfTenant(instance: number): number {
  return Account.FirstTenant + (instance % (Account.Count - Account.FirstTenant));
}
