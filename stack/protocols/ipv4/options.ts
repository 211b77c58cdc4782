// IPv4 options (RFC 791 3.1). Unknown ones pass unchanged (RFC 1812 4.2.2.6).

import { Address } from '../../addresses.js';
import { Drop } from '../../forwarding/drops.js';
import type { Packet } from '../../forwarding/packet.js';
import { Ipv4, writeHeaderChecksum } from './header.js';

const enum OptionType {
  End = 0,
  NoOperation = 1,
  RecordRoute = 7,
  Timestamp = 68,
  LooseSourceRoute = 131,
  StrictSourceRoute = 137,
  /** A flag: the option belongs in every fragment. */
  Copied = 0x80,
}

const enum Option {
  Type,
  Length,
  /** Where the next entry goes, counting from 1. */
  Pointer,
  /** Of a timestamp option: a count of routers that found no room, above the format. */
  OverflowAndFormat,
}

const enum TimestampFormat {
  TimeOnly = 0,
  AddressAndTime = 1,
  Prespecified = 3,
}

const DAY_MS: number = 86_400_000;

function typeAt(packet: Packet, at: number): OptionType {
  return at < packet.transport ? packet.bytes[at + Option.Type] : OptionType.End;
}

function lengthAt(packet: Packet, at: number): number {
  return typeAt(packet, at) === OptionType.NoOperation ? 1 : packet.bytes[at + Option.Length];
}

/** The other functions here are safe only if this does not return BadOption. */
export function checkOptions(packet: Packet): Drop {
  let sourceRoutes = 0;
  let at = packet.network + Ipv4.Size;
  for (let type = typeAt(packet, at); type !== OptionType.End; type = typeAt(packet, at)) {
    const length = lengthAt(packet, at);
    if (type !== OptionType.NoOperation && (length < 2 || at + length > packet.transport)) {
      return Drop.BadOption;
    }
    const isSourceRoute =
      type === OptionType.LooseSourceRoute || type === OptionType.StrictSourceRoute;
    // RFC 1812 5.2.4.1
    if (isSourceRoute && ++sourceRoutes > 1) return Drop.BadOption;
    const isRoute = isSourceRoute || type === OptionType.RecordRoute;
    const fixedPart = isRoute ? 3 : type === OptionType.Timestamp ? 4 : 0;
    if (fixedPart > 0 && (length < fixedPart || packet.bytes[at + Option.Pointer] <= fixedPart)) {
      return Drop.BadOption;
    }
    at += length;
  }
  // RFC 7126 4.3 and 4.4
  return sourceRoutes === 0 ? Drop.None : Drop.SourceRouted;
}

function findOption(packet: Packet, wanted: OptionType): number {
  let at = packet.network + Ipv4.Size;
  for (; typeAt(packet, at) !== OptionType.End; at += lengthAt(packet, at)) {
    if (typeAt(packet, at) === wanted) return at;
  }
  return 0;
}

export function hasLooseSourceRoute(packet: Packet): boolean {
  return findOption(packet, OptionType.LooseSourceRoute) !== 0;
}

export function findSourceRoute(packet: Packet): number {
  const option = findOption(packet, OptionType.StrictSourceRoute);
  return option !== 0 && hasRoom(packet, option, 4) ? option : 0;
}

export function nextInSourceRoute(packet: Packet, option: number): Address {
  return new Address([packet.view.getInt32(nextEntry(packet, option))]);
}

/** RFC 791 3.1: the next address becomes the destination, and ours takes its place in the list. */
export function advanceSourceRoute(packet: Packet, option: number, outgoing: Address): void {
  packet.key[0] = packet.view.getInt32(nextEntry(packet, option));
  packet.view.setInt32(packet.network + Ipv4.Destination, packet.key[0]);
  append(packet, option, outgoing.words[0]);
  writeHeaderChecksum(packet);
}

/** RFC 1812 5.3.13.5 and 5.3.13.6. The caller renews the header checksum. */
export function recordInOptions(packet: Packet, address: number): void {
  let at = packet.network + Ipv4.Size;
  for (; typeAt(packet, at) !== OptionType.End; at += lengthAt(packet, at)) {
    const type = typeAt(packet, at);
    if (type === OptionType.RecordRoute && hasRoom(packet, at, 4)) append(packet, at, address);
    if (type === OptionType.Timestamp) stamp(packet, at, address);
  }
}

function stamp(packet: Packet, option: number, address: number): void {
  const flags = option + Option.OverflowAndFormat;
  const format: TimestampFormat = packet.bytes[flags] & 0xf;
  if (!hasRoom(packet, option, format === TimestampFormat.TimeOnly ? 4 : 8)) {
    if (packet.bytes[flags] < 0xf0) packet.bytes[flags] += 0x10;
    return;
  }
  const isNamed =
    format === TimestampFormat.Prespecified &&
    packet.view.getInt32(nextEntry(packet, option)) === address;
  if (format === TimestampFormat.AddressAndTime || isNamed) append(packet, option, address);
  else if (format !== TimestampFormat.TimeOnly) return;
  append(packet, option, Date.now() % DAY_MS);
}

function nextEntry(packet: Packet, option: number): number {
  return option + packet.bytes[option + Option.Pointer] - 1;
}

function hasRoom(packet: Packet, option: number, size: number): boolean {
  return nextEntry(packet, option) + size <= option + lengthAt(packet, option);
}

function append(packet: Packet, option: number, word: number): void {
  packet.view.setInt32(nextEntry(packet, option), word);
  packet.bytes[option + Option.Pointer] += 4;
}

/** Blanks the options that belong only in a first fragment. The header keeps its length. */
export function keepCopiedOptions(packet: Packet): void {
  let at = packet.network + Ipv4.Size;
  while (typeAt(packet, at) !== OptionType.End) {
    const end = at + lengthAt(packet, at);
    const isCopied = (typeAt(packet, at) & OptionType.Copied) !== 0;
    if (!isCopied) packet.bytes.fill(OptionType.NoOperation, at, end);
    at = end;
  }
}
