/** Netlink attributes. Integers are in host order, which is little-endian wherever we run. */
import ipaddr from 'ipaddr.js';

export type Family = 'ipv4' | 'ipv6';
export const AF_UNSPEC = 0;
export const AF_BRIDGE = 7;
export const ADDRESS_FAMILY = { ipv4: 2, ipv6: 10 } as const;

/** A piece of a message. Undefined stands for an attribute that is left out. */
export type Part = Buffer | undefined;

const HEADER_SIZE = 4;
const NLA_F_NESTED = 0x8000;
const NLA_TYPE_MASK = 0x3fff;

export function align(length: number): number {
  return (length + 3) & ~3;
}

export function join(parts: Part[]): Buffer {
  return Buffer.concat(parts.filter((part) => part !== undefined));
}

export function familyOf(address: string): Family {
  return address.includes(':') ? 'ipv6' : 'ipv4';
}

export function parsePrefix(prefix: string): { address: string; length: number } {
  const [address, length] = ipaddr.parseCIDR(prefix);
  return { address: address.toString(), length };
}

function encode(type: number, payload: Buffer): Buffer {
  const length = HEADER_SIZE + payload.length;
  const bytes = Buffer.alloc(align(length));
  bytes.writeUInt16LE(length, 0);
  bytes.writeUInt16LE(type, 2);
  payload.copy(bytes, HEADER_SIZE);
  return bytes;
}

function encoder<T>(toBytes: (value: T) => Buffer): (type: number, value: T | undefined) => Part {
  return (type, value) => (value === undefined ? undefined : encode(type, toBytes(value)));
}

function integerBytes(value: number, size: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntLE(value, 0, size);
  return bytes;
}

function macBytes(mac: string): Buffer {
  if (!/^[0-9a-f]{2}(:[0-9a-f]{2}){5}$/i.test(mac)) throw new Error(`${mac} is not a MAC address`);
  return Buffer.from(mac.replaceAll(':', ''), 'hex');
}

/** Each encoder leaves its attribute out when the value is undefined. */
export const attribute = {
  u8: encoder((value: number | boolean) => integerBytes(Number(value), 1)),
  u32: encoder((value: number) => integerBytes(value, 4)),
  /** Ports, and netfilter's integers, are in network order. */
  be32: encoder((value: number) => integerBytes(value >>> 0, 4).reverse()),
  port: encoder((value: number) => integerBytes(value, 2).reverse()),
  bytes: encoder((value: Buffer) => value),
  text: encoder((value: string) => Buffer.from(`${value}\0`)),
  mac: encoder(macBytes),
  address: encoder((value: string) => Buffer.from(ipaddr.parse(value).toByteArray())),
  nested: (type: number, parts: Part[]): Part =>
    parts.some(Boolean) ? encode(type | NLA_F_NESTED, join(parts)) : undefined,
};

/** Received attributes. Each reader gives undefined for one that is absent. */
export class Attributes {
  private readonly payloads = new Map<number, Buffer>();

  constructor(bytes: Buffer, start = 0) {
    for (let offset = start; offset + HEADER_SIZE <= bytes.length;) {
      const length = bytes.readUInt16LE(offset);
      if (length < HEADER_SIZE) break;
      const type = bytes.readUInt16LE(offset + 2) & NLA_TYPE_MASK;
      this.payloads.set(type, bytes.subarray(offset + HEADER_SIZE, offset + length));
      offset += align(length);
    }
  }

  u8(type: number): number | undefined {
    return this.payloads.get(type)?.readUInt8();
  }

  bytes(type: number): Buffer | undefined {
    return this.payloads.get(type);
  }

  u32(type: number): number | undefined {
    return this.payloads.get(type)?.readUInt32LE();
  }

  text(type: number): string | undefined {
    return this.payloads.get(type)?.toString().replace(/\0.*/s, '');
  }

  mac(type: number): string | undefined {
    return this.payloads.get(type)?.toString('hex').match(/../g)?.join(':');
  }

  address(type: number): string | undefined {
    const bytes = this.payloads.get(type);
    if (bytes?.length !== 4 && bytes?.length !== 16) return undefined;
    return ipaddr.fromByteArray([...bytes]).toString();
  }

  nested(type: number): Attributes {
    return new Attributes(this.payloads.get(type) ?? Buffer.alloc(0));
  }
}
