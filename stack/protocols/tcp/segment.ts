// A TCP segment and its form on the wire (RFC 9293 3.1).

import { Drop } from '../../forwarding/drops.js';
import type { PuntedPacket } from '../../slow-path/punted-packet.js';
import { checksumOf } from '../checksum.js';
import type { Datagram } from '../datagram.js';
import { IpProtocol, Ports, Tcp, TcpFlag } from '../transport.js';
import type { Endpoint } from '../udp.js';
import { buildOptions, parseOptions, type TcpOptions } from './options.js';

export const NO_DATA: Buffer = Buffer.alloc(0);

export interface Segment extends TcpOptions {
  readonly sequence: number;
  readonly acknowledgment: number;
  readonly flags: number;
  /** As in the header, before scaling. */
  readonly window: number;
  readonly data: Buffer;
}

export interface Endpoints {
  readonly local: Endpoint;
  readonly remote: Endpoint;
}

/** Whether it has any of these flags. */
export function has(segment: Segment, flags: number): boolean {
  return (segment.flags & flags) !== 0;
}

/** SEG.LEN: a SYN and a FIN each take a sequence number. */
export function lengthOf(segment: Segment): number {
  const controls = Number(has(segment, TcpFlag.Syn)) + Number(has(segment, TcpFlag.Fin));
  return segment.data.length + controls;
}

/**
 * Within a connection, sequence numbers count on past 32 bits, so plain comparisons are right. This
 * gives the number nearest to `near` that is `wrapped` on the wire.
 */
export function unwrap(wrapped: number, near: number): number {
  return near + ((wrapped - near) | 0);
}

/** The segment, or the reason to drop the packet. */
export function parseSegment(packet: PuntedPacket): Segment | Drop {
  const { payload } = packet;
  if (payload.length < Tcp.Size) return Drop.BadLength;
  const headerLength = (payload[Tcp.DataOffset] >> 4) * 4;
  if (headerLength < Tcp.Size || headerLength > payload.length) return Drop.BadLength;
  if (!packet.hasUnfinishedChecksum && checksumOf(payload, packet) !== 0) return Drop.BadChecksum;
  // RFC 9293 3.9.2.3
  if (packet.toGroup || packet.source.isUnspecified) return Drop.BadSegment;
  const options = parseOptions(payload.subarray(Tcp.Size, headerLength));
  if (!options) return Drop.BadOption;
  return {
    sequence: payload.readUInt32BE(Tcp.Sequence),
    acknowledgment: payload.readUInt32BE(Tcp.Acknowledgment),
    flags: payload[Tcp.Flags],
    window: payload.readUInt16BE(Tcp.Window),
    data: payload.subarray(headerLength),
    ...options,
  };
}

/** Of a packet that has passed `parseSegment`. */
export function endpointsOf({ source, destination, payload }: PuntedPacket): Endpoints {
  return {
    local: { address: destination, port: payload.readUInt16BE(Ports.Destination) },
    remote: { address: source, port: payload.readUInt16BE(Ports.Source) },
  };
}

export function tcpDatagram({ local, remote }: Endpoints, segment: Segment): Datagram {
  const options = buildOptions(segment);
  const payload = Buffer.concat([Buffer.alloc(Tcp.Size), options, segment.data]);
  payload.writeUInt16BE(local.port, Ports.Source);
  payload.writeUInt16BE(remote.port, Ports.Destination);
  payload.writeUInt32BE(segment.sequence >>> 0, Tcp.Sequence);
  payload.writeUInt32BE(segment.acknowledgment >>> 0, Tcp.Acknowledgment);
  payload[Tcp.DataOffset] = ((Tcp.Size + options.length) / 4) << 4;
  payload[Tcp.Flags] = segment.flags;
  payload.writeUInt16BE(segment.window, Tcp.Window);
  const header = { source: local.address, destination: remote.address, protocol: IpProtocol.Tcp };
  payload.writeUInt16BE(checksumOf(payload, header), Tcp.Checksum);
  return { ...header, payload, dontFragment: true };
}
