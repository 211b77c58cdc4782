// Address resolution by IPv6 Neighbor Discovery (RFC 4861 7).

import { Address, MacAddress } from '../../addresses.js';
import { Drop } from '../../forwarding/drops.js';
import type { InterfaceFamily } from '../../interfaces/family.js';
import { selectSource } from '../../interfaces/source-selection.js';
import type { PuntedPacket } from '../../slow-path/punted-packet.js';
import type { Stack } from '../../stack.js';
import { buildDatagram } from '../datagram.js';
import { EtherType } from '../ethernet.js';
import { icmpDatagram } from '../icmp.js';
import { fragmentHeaderOf } from '../ipv6/extensions.js';
import { ALL_NODES, groupStation } from '../multicast/groups.js';
import { Icmp } from '../transport.js';

export enum NeighbourMessage {
  Solicitation = 135,
  Advertisement = 136,
}

const enum Message {
  Flags = 4,
  Target = 8,
  Options = 24,
}

const enum Flag {
  Router = 0x80,
  Solicited = 0x40,
  Override = 0x20,
}

const enum OptionType {
  SourceStation = 1,
  TargetStation = 2,
}

/** Proof that a message has not been through a router (RFC 4861 3.1). */
const ON_LINK_HOP_LIMIT: number = 255;

/** RFC 4291 2.7.1. */
export function solicitedNodeOf(address: Address): Address {
  return new Address([0xff02 << 16, 0, 1, (0xff << 24) | address.words[3]]);
}

/** Router and neighbour solicitations and advertisements, and redirects. */
export function isDiscoveryType(type: number): boolean {
  return type >= 133 && type <= 137;
}

/** Sends a message of any of those types. It goes to `station`, or else to its group's. */
export function sendDiscovery(
  iff: InterfaceFamily,
  message: Buffer,
  { source, destination, station }: Addressing,
): void {
  const type: NeighbourMessage = message[Icmp.Type];
  const option =
    type === NeighbourMessage.Advertisement ? OptionType.TargetStation : OptionType.SourceStation;
  const own = source.isUnspecified ? undefined : iff.ifl.station;
  const whole = own ? Buffer.concat([message, Buffer.from([option, 1]), own.toBytes()]) : message;
  const datagram = icmpDatagram(source, destination, whole);
  const packet = buildDatagram({ ...datagram, hopLimit: ON_LINK_HOP_LIMIT });
  iff.ifl.send(EtherType.Ipv6, packet, station ?? groupStation(destination));
}

interface Addressing {
  readonly source: Address;
  readonly destination: Address;
  readonly station?: MacAddress;
}

function about(target: Address, type: NeighbourMessage, flags: number = 0): Buffer {
  return Buffer.concat([Buffer.from([type, 0, 0, 0, flags, 0, 0, 0]), target.toBytes()]);
}

export function solicitByNd(iff: InterfaceFamily, target: Address, station?: MacAddress): void {
  const source = selectSource(iff.instance, target, iff);
  if (!source) return iff.stack.slowPath.drop(Drop.NoSourceAddress);
  const destination = station ? target : solicitedNodeOf(target);
  sendDiscovery(iff, about(target, NeighbourMessage.Solicitation), {
    source,
    destination,
    station,
  });
}

/** RFC 4862 5.4.2. */
export function probeByNd(iff: InterfaceFamily, target: Address): void {
  const addressing = { source: Address.unspecified('ipv6'), destination: solicitedNodeOf(target) };
  sendDiscovery(iff, about(target, NeighbourMessage.Solicitation), addressing);
}

interface Option {
  readonly type: number;
  readonly value: Buffer;
}

/**
 * The options that follow a message's fixed part, or undefined if it fails a check that every type
 * shares (RFC 4861 6.1 and 7.1).
 */
export function checkedOptions(packet: PuntedPacket, fixedSize: number): Option[] | undefined {
  const message = packet.payload;
  if (packet.hopLimit !== ON_LINK_HOP_LIMIT || message[Icmp.Code] !== 0) return undefined;
  // RFC 6980 5: a fragment header hides the message from a switch's guard.
  if (message.length < fixedSize || fragmentHeaderOf(packet) !== 0) return undefined;
  const options: Option[] = [];
  // RFC 4861 4.6: a type, and a length in units of eight bytes.
  for (let at = fixedSize; at < message.length;) {
    const end = at + (message[at + 1] ?? 0) * 8;
    if (end === at || end > message.length) return undefined;
    options.push({ type: message[at], value: message.subarray(at + 2, end) });
    at = end;
  }
  return options;
}

export function receiveNeighbourMessage(stack: Stack, packet: PuntedPacket): void {
  const iff = stack.interfaces.byIndex(packet.interfaceIndex)?.family('ipv6');
  if (!iff?.ifl.station) return stack.slowPath.drop(Drop.NoListener);
  const message = packet.payload;
  const options = checkedOptions(packet, Message.Options);
  if (!options) return stack.slowPath.drop(Drop.BadControlMessage);
  const type: NeighbourMessage = message[Icmp.Type];
  const isAsking = type === NeighbourMessage.Solicitation;
  const wanted: number = isAsking ? OptionType.SourceStation : OptionType.TargetStation;
  const option = options.find((candidate) => candidate.type === wanted);
  const station = option && MacAddress.fromBytes(option.value);
  const target = Address.fromBytes(message.subarray(Message.Target, Message.Options));
  if (target.isMulticast || station?.isGroup) return stack.slowPath.drop(Drop.BadControlMessage);
  if (isAsking) answer(iff, packet, target, station);
  else accept(iff, packet, target, station);
}

// RFC 4861 7.2.3 and 7.2.4
function answer(
  iff: InterfaceFamily,
  request: PuntedPacket,
  target: Address,
  station: MacAddress | undefined,
): void {
  const isDuplicateCheck = request.source.isUnspecified;
  // RFC 4861 7.1.1
  if (isDuplicateCheck && (station || !request.destination.equals(solicitedNodeOf(target)))) {
    return iff.stack.slowPath.drop(Drop.BadControlMessage);
  }
  // RFC 4862 5.4.3. A switch may reflect our own probe.
  if (isDuplicateCheck && !request.sourceStation.equals(iff.ifl.station!)) {
    iff.neighbours.noteClaim(target);
  }
  if (!iff.answersFor(target)) return iff.stack.slowPath.drop(Drop.NoListener);
  if (station) iff.neighbours.learnFromRequest(request.source, station);
  const flags = Flag.Router | Flag.Override | (isDuplicateCheck ? 0 : Flag.Solicited);
  sendDiscovery(iff, about(target, NeighbourMessage.Advertisement, flags), {
    source: target,
    destination: isDuplicateCheck ? ALL_NODES.ipv6 : request.source,
    station: isDuplicateCheck ? undefined : (station ?? request.sourceStation),
  });
  iff.neighbours.follower?.hear(request.source, station ?? request.sourceStation);
}

// RFC 4861 7.2.5
function accept(
  iff: InterfaceFamily,
  advertisement: PuntedPacket,
  target: Address,
  advertised: MacAddress | undefined,
): void {
  const flags = advertisement.payload[Message.Flags];
  const isSolicited = (flags & Flag.Solicited) !== 0;
  if (isSolicited && advertisement.destination.isMulticast) {
    return iff.stack.slowPath.drop(Drop.BadControlMessage);
  }
  // RFC 4862 5.4.4
  iff.neighbours.noteClaim(target);
  iff.neighbours.follower?.hear(target, advertised ?? advertisement.sourceStation);
  const neighbour = iff.neighbours.find(target);
  const station = advertised ?? neighbour?.station;
  if (!neighbour || !station) return;
  const contradicts = neighbour.station !== undefined && !neighbour.station.equals(station);
  if (!contradicts || (flags & Flag.Override) !== 0) neighbour.learn(station, isSolicited);
}
