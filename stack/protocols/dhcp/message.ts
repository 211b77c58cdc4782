// DHCP messages as a client sends and reads them (RFC 2131 2, RFC 2132).

import { Address, type MacAddress } from '../../addresses.js';

export const enum MessageType {
  Discover = 1,
  Offer,
  Request,
  Decline,
  Ack,
  Nak,
  Release,
}

const enum Field {
  Operation = 0,
  Transaction = 4,
  Flags = 10,
  ClientAddress = 12,
  YourAddress = 16,
  Station = 28,
  ServerName = 44,
  File = 108,
  Cookie = 236,
  Options = 240,
}

const enum Option {
  Pad = 0,
  SubnetMask = 1,
  Router = 3,
  RequestedAddress = 50,
  LeaseTime = 51,
  Overload = 52,
  MessageType = 53,
  Server = 54,
  ParameterList = 55,
  RenewalTime = 58,
  RebindingTime = 59,
  End = 255,
}

/** BOOTREQUEST, Ethernet, and the length of its addresses. */
const PREAMBLE: readonly number[] = [1, 1, 6];
const BOOT_REPLY: number = 2;
const COOKIE: number = 0x63825363;
const BROADCAST_FLAG: number = 0x8000;
/** RFC 1542 2.1: relays may drop a shorter message. */
const MIN_BYTES: number = 300;
const FOREVER: number = 0xffffffff;

export interface ClientMessage {
  readonly type: MessageType;
  readonly transaction: number;
  readonly station: MacAddress;
  /** The address that we hold. */
  readonly held?: Address;
  readonly requested?: Address;
  readonly server?: Address;
}

export interface ServerMessage {
  readonly type: MessageType;
  readonly transaction: number;
  readonly station: Buffer;
  readonly server: Address;
  readonly address: Address;
  readonly prefixLength?: number;
  readonly router?: Address;
  readonly leaseMs?: number;
  readonly renewalMs?: number;
  readonly rebindingMs?: number;
}

export function buildMessage(client: ClientMessage): Buffer {
  const { type, held, requested, server } = client;
  const message = Buffer.alloc(MIN_BYTES);
  message.set(PREAMBLE);
  message.writeUInt32BE(client.transaction, Field.Transaction);
  // RFC 2131 4.1: with no address, only a broadcast is recognised as ours.
  if (held) message.set(held.toBytes(), Field.ClientAddress);
  else message.writeUInt16BE(BROADCAST_FLAG, Field.Flags);
  message.set(client.station.toBytes(), Field.Station);
  message.writeUInt32BE(COOKIE, Field.Cookie);

  const options = [Option.MessageType, 1, type as number];
  if (requested) options.push(Option.RequestedAddress, 4, ...requested.toBytes());
  if (server) options.push(Option.Server, 4, ...server.toBytes());
  if (type === MessageType.Discover || type === MessageType.Request) {
    options.push(Option.ParameterList, 2, Option.SubnetMask, Option.Router);
  }
  message.set([...options, Option.End], Field.Options);
  return message;
}

/** Undefined for anything but a well-formed reply. */
export function parseMessage(message: Buffer): ServerMessage | undefined {
  if (message.length < Field.Options || message[Field.Operation] !== BOOT_REPLY) return undefined;
  if (message.readUInt32BE(Field.Cookie) !== COOKIE) return undefined;
  const options = new Map<Option, Buffer>();
  readOptions(message.subarray(Field.Options), options);
  // RFC 2132 9.3: options may spill into two older fields.
  const overload = options.get(Option.Overload)?.at(0) ?? 0;
  if (overload & 1) readOptions(message.subarray(Field.File, Field.Cookie), options);
  if (overload & 2) readOptions(message.subarray(Field.ServerName, Field.File), options);

  const word = (option: Option): number | undefined => {
    const value = options.get(option);
    return value && value.length >= 4 ? value.readUInt32BE() : undefined;
  };
  const address = (option: Option): Address | undefined => {
    const value = word(option);
    return value ? new Address([value | 0]) : undefined;
  };
  const time = (option: Option): number | undefined => {
    const seconds = word(option);
    return seconds === FOREVER ? Infinity : seconds && seconds * 1000;
  };
  const type = options.get(Option.MessageType)?.at(0);
  const server = address(Option.Server);
  const mask = word(Option.SubnetMask);
  if (type === undefined || !server) return undefined;
  return {
    type,
    server,
    transaction: message.readUInt32BE(Field.Transaction),
    station: message.subarray(Field.Station, Field.Station + 6),
    address: new Address([message.readInt32BE(Field.YourAddress)]),
    prefixLength: mask ? Math.clz32(~mask) : undefined,
    router: address(Option.Router),
    leaseMs: time(Option.LeaseTime),
    renewalMs: time(Option.RenewalTime),
    rebindingMs: time(Option.RebindingTime),
  };
}

/** RFC 3396 7: an option that comes more than once is one long option. */
function readOptions(bytes: Buffer, options: Map<Option, Buffer>): void {
  for (let at = 0; at + 1 < bytes.length;) {
    const option: Option = bytes[at++];
    if (option === Option.End) return;
    if (option === Option.Pad) continue;
    const value = bytes.subarray(at + 1, at + 1 + bytes[at]);
    const earlier = options.get(option);
    options.set(option, earlier ? Buffer.concat([earlier, value]) : value);
    at += 1 + value.length;
  }
}
