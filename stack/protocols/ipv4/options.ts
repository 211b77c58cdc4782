// IPv4 options (RFC 791 3.1). Unknown ones pass unchanged (RFC 1812 4.2.2.6).

import { Drop } from '../../forwarding/drops.js';
import type { Packet } from '../../forwarding/packet.js';
import { Ipv4 } from './header.js';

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

/** The other functions here are safe only once this has returned None. */
export function checkOptions(packet: Packet): Drop {
  let at = packet.network + Ipv4.Size;
  for (let type = typeAt(packet, at); type !== OptionType.End; type = typeAt(packet, at)) {
    const length = lengthAt(packet, at);
    if (type !== OptionType.NoOperation && (length < 2 || at + length > packet.transport)) {
      return Drop.BadOption;
    }
    // RFC 7126 4.3 and 4.4
    if (type === OptionType.LooseSourceRoute || type === OptionType.StrictSourceRoute) {
      return Drop.SourceRouted;
    }
    const fixedPart = type === OptionType.RecordRoute ? 3 : type === OptionType.Timestamp ? 4 : 0;
    if (fixedPart > 0 && (length < fixedPart || packet.bytes[at + Option.Pointer] <= fixedPart)) {
      return Drop.BadOption;
    }
    at += length;
  }
  return Drop.None;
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
