import type { Forwarder } from './forwarder.js';
import type { Packet } from './packet.js';

/**
 * A whole copy of a packet, link header and all, for a next hop that sends it more than once. Hand
 * each copy on before asking for the next: there are few spares.
 */
export function replicate(path: Forwarder, packet: Packet): Packet {
  const copy = path.spareFor(packet);
  copy.copyBytes(packet, packet.start, packet.end, packet.start);
  copy.start = packet.start;
  copy.network = packet.network;
  copy.transport = packet.transport;
  copy.end = packet.end;
  copy.fragment = packet.fragment;
  copy.segmentation = packet.segmentation;
  copy.segmentSize = packet.segmentSize;
  copy.checksumStart = packet.checksumStart;
  copy.checksumField = packet.checksumField;
  inheritRouting(copy, packet);
  return copy;
}

/** Makes a copy or a piece of `packet` fit for whichever next hop would have taken the original. */
export function inheritRouting(heir: Packet, packet: Packet): void {
  heir.family = packet.family;
  heir.toGroup = packet.toGroup;
  heir.originated = packet.originated;
  heir.instance = packet.instance;
  heir.flow.inherit(packet.flow);
  heir.key.set(packet.key);
}
