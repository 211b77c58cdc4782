// UDP (RFC 768).

import type { Address } from '../addresses.js';
import { Drop } from '../forwarding/drops.js';
import type { PuntedPacket } from '../slow-path/punted-packet.js';
import { checksumOf } from './checksum.js';
import { IpProtocol, Ports, Udp } from './transport.js';

/** One end of a UDP or TCP conversation. */
export interface Endpoint {
  readonly address: Address;
  readonly port: number;
}

export function buildUdp(from: Endpoint, to: Endpoint, data: Uint8Array): Buffer {
  const message = Buffer.concat([Buffer.alloc(Udp.Size), data]);
  message.writeUInt16BE(from.port, Ports.Source);
  message.writeUInt16BE(to.port, Ports.Destination);
  message.writeUInt16BE(message.length, Udp.Length);
  const pseudo = { source: from.address, destination: to.address, protocol: IpProtocol.Udp };
  // Zero means "no checksum", and all ones is the same number.
  message.writeUInt16BE(checksumOf(message, pseudo) || 0xffff, Udp.Checksum);
  return message;
}

/** `udpPayloads` is safe only once this has returned None. */
export function checkUdp(packet: PuntedPacket): Drop {
  const { payload } = packet;
  if (payload.length < Udp.Size) return Drop.BadLength;
  if (packet.segmentSize !== 0) return Drop.None;
  const length = payload.readUInt16BE(Udp.Length);
  if (length < Udp.Size || length > payload.length) return Drop.BadLength;
  // RFC 8200 8.1: only IPv4 may go without a checksum.
  if (payload.readUInt16BE(Udp.Checksum) === 0) {
    return packet.family === 'ipv4' ? Drop.None : Drop.BadChecksum;
  }
  return checksumOf(payload.subarray(0, length), packet) === 0 ? Drop.None : Drop.BadChecksum;
}

/** An offloaded packet holds many datagrams behind one header. */
export function udpPayloads({ payload, segmentSize }: PuntedPacket): Buffer[] {
  if (segmentSize === 0) return [payload.subarray(Udp.Size, payload.readUInt16BE(Udp.Length))];
  const payloads = [];
  for (let at = Udp.Size; at < payload.length; at += segmentSize) {
    payloads.push(payload.subarray(at, at + segmentSize));
  }
  return payloads;
}
