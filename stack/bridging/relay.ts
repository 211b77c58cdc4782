// Sends a bridged frame on: with the outgoing port's tags, and its own addresses and type.

import { Drop } from '../forwarding/drops.js';
import { handToDevice, writeLinkHeader } from '../forwarding/emit.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import { cutSegment, finishChecksum, largestPacket, payloadOf } from '../forwarding/offload.js';
import { Fragment, Segmentation } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { Family } from '../interfaces/family-record.js';
import { Ethernet } from '../protocols/ethernet.js';

/** A bridged frame's route key: as for IP, the destination and then the source. */
export const enum BridgeKey {
  AddressWords = 3,
  /** No route is this long. It is kept here while the header is rewritten. */
  Type = AddressWords,
}

const TYPE_SIZE: number = Ethernet.Size - Ethernet.Type;

export function saveHeader({ key, view, start, network }: Packet): void {
  for (let i = 0; i < BridgeKey.AddressWords; i++) key[i] = view.getInt32(start + i * 4);
  key[BridgeKey.Type] = view.getUint16(network - TYPE_SIZE);
}

/** `header` is the address of the port's encoded link header. */
export function relay(path: Forwarder, packet: Packet, family: number, header: number): void {
  const { words } = path;
  // IEEE 802.1Q 6.5.8: a bridge neither fragments nor tells anyone.
  if (largestPacket(packet) > words[family + Family.Mtu]) return path.drop(packet, Drop.TooBig);
  const offloads = words[family + Family.Offloads] !== 0;
  if (offloads || packet.segmentation === Segmentation.None) {
    if (!offloads) finishChecksum(packet);
    return frame(path, packet, packet.key, family, header);
  }
  for (let from = payloadOf(packet); from < packet.end; from += packet.segmentSize) {
    const segment = path.spareFor(packet);
    cutSegment(packet, segment, from);
    segment.fragment = Fragment.Whole;
    finishChecksum(segment);
    frame(path, segment, packet.key, family, header);
  }
}

function frame(
  path: Forwarder,
  packet: Packet,
  key: Int32Array,
  family: number,
  header: number,
): void {
  writeLinkHeader(path.words, packet, header);
  const { view, start, network } = packet;
  for (let i = 0; i < BridgeKey.AddressWords; i++) view.setInt32(start + i * 4, key[i]);
  view.setUint16(network - TYPE_SIZE, key[BridgeKey.Type]);
  handToDevice(path, packet, family);
}
