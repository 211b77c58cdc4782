// ICMP and ICMPv6 in the slow path: building errors, and answering echo requests.

import type { Address, IpFamily } from '../addresses.js';
import { Drop } from '../forwarding/drops.js';
import { selectSource } from '../interfaces/source-selection.js';
import type { PuntedPacket } from '../slow-path/punted-packet.js';
import type { Stack } from '../stack.js';
import { checksumOf } from './checksum.js';
import type { Datagram } from './datagram.js';
import { IcmpError, MAX_QUOTE } from './icmp-errors.js';
import { NeighbourMessage, receiveNeighbourMessage } from './neighbours/nd.js';
import { Icmp, IpProtocol } from './transport.js';

type TypeAndCode = Readonly<Record<IpFamily, readonly [type: number, code: number]>>;

const ERRORS: Readonly<Record<IcmpError, TypeAndCode>> = {
  [IcmpError.NoRoute]: { ipv4: [3, 0], ipv6: [1, 0] },
  [IcmpError.HostUnreachable]: { ipv4: [3, 1], ipv6: [1, 3] },
  [IcmpError.ProtocolUnreachable]: { ipv4: [3, 2], ipv6: [4, 1] },
  [IcmpError.PortUnreachable]: { ipv4: [3, 3], ipv6: [1, 4] },
  [IcmpError.Prohibited]: { ipv4: [3, 13], ipv6: [1, 1] },
  [IcmpError.BeyondScope]: { ipv4: [3, 1], ipv6: [1, 2] },
  [IcmpError.SourceRouteFailed]: { ipv4: [3, 5], ipv6: [4, 0] },
  [IcmpError.TooBig]: { ipv4: [3, 4], ipv6: [2, 0] },
  [IcmpError.TimeExceeded]: { ipv4: [11, 0], ipv6: [3, 0] },
};

export const ECHO = {
  ipv4: { request: 8, reply: 0 },
  ipv6: { request: 128, reply: 129 },
} as const;

/** An IPv4 error stays within 576 bytes (RFC 1812 4.3.2.3). */
const QUOTE_LIMITS: Readonly<Record<IpFamily, number>> = { ipv4: 548, ipv6: MAX_QUOTE };

/** Fills in the message's checksum, which only in IPv6 covers the addresses (RFC 4443 2.3). */
export function icmpDatagram(source: Address, destination: Address, message: Buffer): Datagram {
  const isIpv6 = source.family === 'ipv6';
  const header = { source, destination, protocol: isIpv6 ? IpProtocol.Icmp6 : IpProtocol.Icmp };
  message.writeUInt16BE(0, Icmp.Checksum);
  message.writeUInt16BE(checksumOf(message, isIpv6 ? header : undefined), Icmp.Checksum);
  return { ...header, payload: message };
}

/** The packet path has already applied the rules and the rate limit: see `Forwarder.refuse`. */
export function sendIcmpError(
  stack: Stack,
  offender: PuntedPacket,
  error: IcmpError,
  detail: number,
): void {
  const { family } = offender;
  // The sender lives where the packet came in, whichever instance the lookup ended in.
  const incoming = stack.interfaces.byIndex(offender.interfaceIndex)?.family(family);
  const instance = incoming?.instance ?? stack.instances.byIndex(offender.instance);
  const isAboutOurAddress =
    error === IcmpError.PortUnreachable || error === IcmpError.ProtocolUnreachable;
  const source = isAboutOurAddress
    ? offender.destination
    : instance && selectSource(instance, offender.source, incoming);
  if (!instance || !source) return stack.slowPath.drop(Drop.NoSourceAddress);

  const header = Buffer.alloc(Icmp.Size);
  header.set(ERRORS[error][family]);
  header.writeUInt32BE(detail, Icmp.Rest);
  const message = Buffer.concat([header, offender.datagram.subarray(0, QUOTE_LIMITS[family])]);
  stack.originator.send(icmpDatagram(source, offender.source, message), {
    instance: instance.index,
    zone: offender.interfaceIndex,
  });
}

export function receiveIcmp(stack: Stack, packet: PuntedPacket): void {
  const { family, payload: message } = packet;
  if (message.length < Icmp.Size) return stack.slowPath.drop(Drop.BadLength);
  if (checksumOf(message, family === 'ipv6' ? packet : undefined) !== 0) {
    return stack.slowPath.drop(Drop.BadChecksum);
  }
  const type = message[Icmp.Type];
  if (type === ECHO[family].request) answerEcho(stack, packet);
  else if (family === 'ipv6' && type in NeighbourMessage) receiveNeighbourMessage(stack, packet);
  else stack.slowPath.drop(Drop.NoListener);
}

function answerEcho(stack: Stack, request: PuntedPacket): void {
  const { family, interfaceIndex } = request;
  // RFC 1812 4.3.3.6 lets a router ignore IPv4 requests to a group. RFC 4443 4.2 wants an answer.
  if (request.toGroup && family === 'ipv4') return stack.slowPath.drop(Drop.NoListener);
  const incoming = stack.interfaces.byIndex(interfaceIndex)?.family(family);
  const source = request.destination.isMulticast
    ? incoming && selectSource(incoming.instance, request.source, incoming)
    : request.destination;
  if (!source) return stack.slowPath.drop(Drop.NoSourceAddress);
  const reply = Buffer.from(request.payload);
  reply[Icmp.Type] = ECHO[family].reply;
  stack.originator.send(icmpDatagram(source, request.source, reply), {
    instance: request.instance,
    zone: interfaceIndex,
  });
}
