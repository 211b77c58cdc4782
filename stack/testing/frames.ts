// Builds and decodes frames without any of the stack's own packet code, so that it can judge it.

import { Address, MacAddress } from '../addresses.js';

const bytesOf = (address: string) => Address.parse(address).toBytes();
const macOf = (mac: string) => MacAddress.parse(mac).toBytes();

export function words16(...values: number[]) {
  return Buffer.from(values.flatMap((value) => [(value >> 8) & 0xff, value & 0xff]));
}

export function checksum(...parts: Buffer[]) {
  const bytes = Buffer.concat(parts);
  let sum = 0;
  for (let i = 0; i < bytes.length; i += 2) sum += (bytes[i] << 8) | (bytes[i + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}

export interface Ip {
  from: string;
  to: string;
  ttl?: number;
  dontFragment?: boolean;
  /** IPv4 options, already padded. */
  options?: Buffer;
  fragment?: { offset: number; more: boolean; id?: number };
}

export function pseudoHeader({ from, to }: Ip, protocol: number, length: number) {
  return Buffer.concat([bytesOf(from), bytesOf(to), words16(protocol, length)]);
}

export function ipPacket(ip: Ip, protocol: number, payload: Buffer): Buffer {
  const { ttl = 64, options = Buffer.alloc(0), fragment } = ip;
  const addresses = [bytesOf(ip.from), bytesOf(ip.to)];
  if (ip.from.includes(':')) {
    const extension = fragment
      ? words16(protocol << 8, fragment.offset | Number(fragment.more), 0, fragment.id ?? 7)
      : Buffer.alloc(0);
    const next = fragment ? 44 : protocol;
    const header = words16(0x6000, 0, extension.length + payload.length, (next << 8) | ttl);
    return Buffer.concat([header, ...addresses, extension, payload]);
  }
  const size = 20 + options.length;
  const flags =
    (ip.dontFragment ? 0x4000 : 0) | (fragment?.more ? 0x2000 : 0) | ((fragment?.offset ?? 0) >> 3);
  const first = 0x4000 | (size << 6);
  const header = Buffer.concat([
    words16(first, size + payload.length, fragment?.id ?? 7, flags, (ttl << 8) | protocol, 0),
    ...addresses,
    options,
  ]);
  header.writeUInt16BE(checksum(header), 10);
  return Buffer.concat([header, payload]);
}

function withChecksum(ip: Ip, protocol: number, message: Buffer, field: number) {
  const pseudo = protocol === 1 ? [] : [pseudoHeader(ip, protocol, message.length)];
  message.writeUInt16BE(checksum(...pseudo, message), field);
  return ipPacket(ip, protocol, message);
}

export interface Ports {
  fromPort?: number;
  toPort?: number;
}

export function udp(ip: Ip & Ports, payload: Buffer = Buffer.from('hello')) {
  const header = words16(ip.fromPort ?? 40000, ip.toPort ?? 53, 8 + payload.length, 0);
  return withChecksum(ip, 17, Buffer.concat([header, payload]), 6);
}

export const TCP = { fin: 1, syn: 2, reset: 4, push: 8, ack: 0x10, cwr: 0x80 };

export function tcp(
  ip: Ip & Ports & { sequence?: number; acknowledged?: number },
  flags: number,
  payload: Buffer = Buffer.alloc(0),
) {
  const ports = words16(ip.fromPort ?? 40000, ip.toPort ?? 80);
  const rest = words16(0, 1000, 0, 0, 0x5000 | flags, 0xffff, 0, 0);
  rest.writeUInt32BE(ip.sequence ?? 1000, 0);
  rest.writeUInt32BE(ip.acknowledged ?? 0, 4);
  return withChecksum(ip, 6, Buffer.concat([ports, rest, payload]), 16);
}

export function icmp(ip: Ip, type: number, code: number, body: Buffer) {
  const message = Buffer.concat([Buffer.from([type, code, 0, 0]), body]);
  return withChecksum(ip, ip.from.includes(':') ? 58 : 1, message, 2);
}

export function echoRequest(ip: Ip, data: Buffer = Buffer.from('ping')) {
  return icmp(ip, ip.from.includes(':') ? 128 : 8, 0, Buffer.concat([words16(9, 1), data]));
}

export function arp(operation: 1 | 2, senderMac: string, sender: string, target: string) {
  const addresses = [macOf(senderMac), bytesOf(sender), Buffer.alloc(6), bytesOf(target)];
  return Buffer.concat([words16(1, 0x800, 0x604, operation), ...addresses]);
}

export function neighbourMessage(
  ip: Ip,
  type: 135 | 136,
  flags: number,
  target: string,
  mac: string,
) {
  const option = [Buffer.from([type === 135 ? 1 : 2, 1]), macOf(mac)];
  const body = Buffer.concat([words16(flags << 8, 0), bytesOf(target), ...option]);
  return icmp({ ttl: 255, ...ip }, type, 0, body);
}

export interface Link {
  from: string;
  to: string;
  /** Outermost first. */
  tags?: [type: number, id: number][];
  type?: number;
}

export function ethernetFrame({ from, to, tags = [], type }: Link, payload: Buffer) {
  const etherType = type ?? (payload[0] >> 4 === 6 ? 0x86dd : 0x0800);
  return Buffer.concat([macOf(to), macOf(from), words16(...tags.flat(), etherType), payload]);
}

export function decodeIp(packet: Buffer) {
  const isIpv6 = packet[0] >> 4 === 6;
  const [at, size] = isIpv6 ? [8, 16] : [12, 4];
  const from = Address.fromBytes(packet.subarray(at, at + size)).toString();
  const to = Address.fromBytes(packet.subarray(at + size, at + 2 * size)).toString();
  const hasFragmentHeader = isIpv6 && packet[6] === 44;
  const headerLength = isIpv6 ? (hasFragmentHeader ? 48 : 40) : (packet[0] & 15) * 4;
  const protocol = packet[isIpv6 ? (hasFragmentHeader ? 40 : 6) : 9];
  const field = isIpv6 ? (hasFragmentHeader ? packet.readUInt16BE(42) : 0) : packet.readUInt16BE(6);
  const offset = isIpv6 ? field & 0xfff8 : (field & 0x1fff) * 8;
  const more = (field & (isIpv6 ? 1 : 0x2000)) !== 0;
  const payload = packet.subarray(headerLength);
  const pseudo = protocol === 1 ? [] : [pseudoHeader({ from, to }, protocol, payload.length)];
  const length = isIpv6 ? 40 + packet.readUInt16BE(4) : packet.readUInt16BE(2);
  const isIcmp = protocol === 1 || protocol === 58;
  const hasPorts = !isIcmp && offset === 0 && payload.length >= 4;
  return {
    from,
    to,
    protocol,
    offset,
    more,
    payload,
    ttl: packet[isIpv6 ? 7 : 8],
    fromPort: hasPorts ? payload.readUInt16BE(0) : undefined,
    toPort: hasPorts ? payload.readUInt16BE(2) : undefined,
    icmp: isIcmp && offset === 0 ? [payload[0], payload[1]] : undefined,
    /** Lengths and checksums, as far as this one packet can show. */
    intact:
      length === packet.length &&
      (isIpv6 || checksum(packet.subarray(0, headerLength)) === 0) &&
      (more || offset > 0 || checksum(...pseudo, payload) === 0),
  };
}

export function decode(frame: Buffer) {
  const tags: number[][] = [];
  let at = 12;
  for (; [0x8100, 0x88a8].includes(frame.readUInt16BE(at)); at += 4) {
    tags.push([frame.readUInt16BE(at), frame.readUInt16BE(at + 2)]);
  }
  const type = frame.readUInt16BE(at);
  const packet = frame.subarray(at + 2);
  const [toMac, fromMac] = [0, 6].map((at) => MacAddress.fromBytes(frame, at).toString());
  const link = { toMac, fromMac, tags, type, packet };
  const ip = type === 0x0800 || type === 0x86dd ? decodeIp(packet) : undefined;
  return { ...link, ...(ip as ReturnType<typeof decodeIp>) };
}

/** Bit by bit, as RFC 9260 appendix A defines it. */
export function crc32c(bytes: Buffer) {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  }
  return ~crc >>> 0;
}

export function sctp(ip: Ip & Ports & { chunk?: number; tag?: number }) {
  const { chunk = 11, tag = 2 } = ip;
  const message = words16(ip.fromPort ?? 40000, ip.toPort ?? 80, 1, tag, 0, 0, chunk << 8, 4);
  message.writeUInt32LE(crc32c(message), 8);
  return ipPacket(ip, 132, message);
}

/** Cuts a whole packet, which has no options or extensions, into fragments of `size` bytes. */
export function fragmentsOf(packet: Buffer, size: number, id = 7) {
  const { from, to, protocol, payload } = decodeIp(packet);
  return Array.from({ length: Math.ceil(payload.length / size) }, (_, i) => {
    const fragment = { offset: i * size, more: (i + 1) * size < payload.length, id };
    return ipPacket({ from, to, fragment }, protocol, payload.subarray(i * size, (i + 1) * size));
  });
}

export function reassemble(pieces: ReturnType<typeof decodeIp>[]) {
  const payloads = pieces.toSorted((a, b) => a.offset - b.offset).map((piece) => piece.payload);
  return decodeIp(ipPacket(pieces[0], pieces[0].protocol, Buffer.concat(payloads)));
}
