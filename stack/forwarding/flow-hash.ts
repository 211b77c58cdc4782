// Keeps each flow on one of several paths, so that its packets stay in order.

import { mixHash } from '../memory/hash-table.js';
import { NONE } from '../memory/layout.js';
import { Ethernet } from '../protocols/ethernet.js';
import { hasPorts, Ports } from '../protocols/transport.js';
import { Fragment } from './packet-fields.js';
import type { Packet } from './packet.js';

function hashBytes(view: DataView, from: number, to: number): number {
  let hash = 0;
  for (let at = from; at < to; at += 4) hash = mixHash(hash, view.getInt32(at));
  return hash;
}

function goesByPorts(packet: Packet): boolean {
  return (
    // A first fragment has ports too, but must go the way of those that follow it.
    packet.fragment === Fragment.Whole &&
    packet.transport + Ports.Size <= packet.end &&
    hasPorts(packet.protocol)
  );
}

function flowHash(packet: Packet): number {
  const { view, layer } = packet;
  // A bridged frame that is not IP has only its station addresses.
  if (packet.transport === NONE) return hashBytes(view, packet.start, packet.start + Ethernet.Type);
  const addresses = packet.network + layer.sourceOffset;
  const hash = hashBytes(view, addresses, addresses + layer.addressWords * 8);
  return goesByPorts(packet) ? mixHash(hash, view.getInt32(packet.transport)) : hash;
}

/**
 * The address of the flow's member, in a list that is a count followed by members of `size` words,
 * or NONE if it is empty. The member with the highest weight wins (RFC 2991 4), so when one goes,
 * only its own flows move. Its first word tells it from the others.
 */
export function memberForFlow(
  words: Int32Array,
  list: number,
  size: number,
  packet: Packet,
): number {
  const hash = flowHash(packet);
  let best = NONE;
  let bestWeight = 0;
  for (let left = words[list], member = list + 1; left > 0; left--, member += size) {
    const weight = mixHash(mixHash(hash, words[member]), hash);
    if (best !== NONE && weight <= bestWeight) continue;
    best = member;
    bestWeight = weight;
  }
  return best;
}
