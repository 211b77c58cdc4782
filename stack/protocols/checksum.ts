// The Internet checksum (RFC 1071). Sums stay unfolded until they are needed.

import type { Address } from '../addresses.js';
import type { Packet } from '../forwarding/packet.js';

export function sumBytes(view: DataView, from: number, to: number): number {
  let sum = 0;
  let at = from;
  for (; at + 4 <= to; at += 4) sum += sumWord(view.getInt32(at));
  if (at + 2 <= to) {
    sum += view.getUint16(at);
    at += 2;
  }
  if (at < to) sum += view.getUint8(at) << 8;
  return (sum & 0xffff) + (sum >>> 16);
}

export function sumWord(word: number): number {
  return (word >>> 16) + (word & 0xffff);
}

export function foldSum(sum: number): number {
  return sumWord(sumWord(sum));
}

/** Of the packet's addresses, protocol and transport length (RFC 9293 3.1, RFC 8200 8.1). */
export function pseudoHeaderSum(packet: Packet): number {
  const { sourceOffset, addressWords } = packet.layer;
  const addresses = packet.network + sourceOffset;
  const sum = sumBytes(packet.view, addresses, addresses + addressWords * 8);
  return sum + packet.protocol + packet.end - packet.transport;
}

export interface PseudoHeader {
  readonly source: Address;
  readonly destination: Address;
  readonly protocol: number;
}

/** For the slow path. Over a message that already holds a correct checksum, it gives 0. */
export function checksumOf(message: Uint8Array, pseudo?: PseudoHeader): number {
  const view = new DataView(message.buffer, message.byteOffset, message.length);
  let sum = sumBytes(view, 0, message.length);
  if (pseudo) {
    sum += pseudo.protocol + message.length;
    for (const word of [...pseudo.source.words, ...pseudo.destination.words]) sum += sumWord(word);
  }
  return ~foldSum(sum) & 0xffff;
}
