import { isIP } from 'node:net';
import { textFrom, wordsFrom } from './address-text.js';
import { ConfigurationError } from './errors.js';

export type IpFamily = 'ipv4' | 'ipv6';

export const IP_FAMILIES: readonly IpFamily[] = ['ipv4', 'ipv6'];

/** The bits of word `index` that lie within the first `length` bits of a key. */
export function wordMask(length: number, index: number): number {
  const bits = length - index * 32;
  if (bits <= 0) return 0;
  return bits >= 32 ? -1 : -1 << (32 - bits);
}

/** An IPv4 or IPv6 address, held as the signed big-endian words that the tables use. */
export class Address {
  readonly family: IpFamily;

  constructor(readonly words: readonly number[]) {
    this.family = words.length === 1 ? 'ipv4' : 'ipv6';
  }

  static parse(text: string): Address {
    const address = Address.tryParse(text);
    if (!address) throw new ConfigurationError(`${JSON.stringify(text)} is not an IP address`);
    return address;
  }

  /** Refuses zones, and the octal and short IPv4 forms that programs read in different ways. */
  static tryParse(text: string): Address | undefined {
    if (isIP(text) === 0 || text.includes('%')) return undefined;
    return new Address(wordsFrom(text));
  }

  static unspecified(family: IpFamily): Address {
    return new Address(family === 'ipv4' ? [0] : [0, 0, 0, 0]);
  }

  static fromBytes(bytes: Uint8Array): Address {
    const words: number[] = [];
    for (let at = 0; at < bytes.length; at += 4) {
      words.push((bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]);
    }
    return new Address(words);
  }

  get bits(): number {
    return this.words.length * 32;
  }

  get isUnspecified(): boolean {
    return this.words.every((word) => word === 0);
  }

  get isMulticast(): boolean {
    return this.family === 'ipv4' ? this.words[0] >>> 28 === 0xe : this.words[0] >>> 24 === 0xff;
  }

  get isLinkLocal(): boolean {
    const first = this.words[0];
    return this.family === 'ipv4' ? first >>> 16 === 0xa9fe : first >>> 22 === 0xfe80 >> 6;
  }

  equals(other: Address): boolean {
    return this.family === other.family && this.words.every((word, i) => word === other.words[i]);
  }

  /** The address `count` places further on. */
  plus(count: number | bigint): Address {
    const sum = this.toBigInt() + BigInt(count);
    const last = this.words.length - 1;
    return new Address(
      this.words.map((_, i) => Number(BigInt.asIntN(32, sum >> BigInt((last - i) * 32)))),
    );
  }

  toBigInt(): bigint {
    return this.words.reduce((value, word) => (value << 32n) | BigInt(word >>> 0), 0n);
  }

  toBytes(): Buffer {
    const bytes = Buffer.alloc(this.words.length * 4);
    this.words.forEach((word, i) => bytes.writeInt32BE(word, i * 4));
    return bytes;
  }

  /** The canonical form (RFC 5952), so equal addresses are equal strings. */
  toString(): string {
    return textFrom(this.words);
  }

  toJSON(): string {
    return this.toString();
  }
}

/** An address with a prefix length, such as 192.0.2.7/24. Host bits are kept. */
export function parseAddressWithLength(text: string): { address: Address; length: number } {
  const [, host, digits] = /^([^/]+)\/(0|[1-9]\d{0,2})$/.exec(text) ?? [];
  const address = host === undefined ? undefined : Address.tryParse(host);
  if (!address) {
    throw new ConfigurationError(
      `${JSON.stringify(text)} is not an address with a prefix length, such as 192.0.2.0/24`,
    );
  }
  const length = Number(digits);
  if (length > address.bits) {
    throw new ConfigurationError(`${text} has a prefix length above ${address.bits}`);
  }
  return { address, length };
}

/** A range of addresses. It is also a key of a route table. */
export class Prefix {
  /** The first address of the range. */
  readonly address: Address;

  /** The prefix of this length around `address`; without a length, the address alone. */
  constructor(
    address: Address,
    readonly length: number = address.bits,
  ) {
    this.address = new Address(address.words.map((word, i) => word & wordMask(length, i)));
  }

  /** Refuses host bits, which usually mean a mistyped length. */
  static parse(text: string): Prefix {
    const { address, length } = parseAddressWithLength(text);
    const prefix = new Prefix(address, length);
    if (!prefix.address.equals(address)) {
      throw new ConfigurationError(`${text} has host bits set; its network is ${String(prefix)}`);
    }
    return prefix;
  }

  get family(): IpFamily {
    return this.address.family;
  }

  get words(): readonly number[] {
    return this.address.words;
  }

  get size(): bigint {
    return 1n << BigInt(this.address.bits - this.length);
  }

  get last(): Address {
    return new Address(this.words.map((word, i) => word | ~wordMask(this.length, i)));
  }

  contains(inner: Address | Prefix): boolean {
    if (inner.family !== this.family) return false;
    if (inner instanceof Prefix && inner.length < this.length) return false;
    return this.words.every((word, i) => (inner.words[i] & wordMask(this.length, i)) === word);
  }

  overlaps(other: Prefix): boolean {
    return this.contains(other) || other.contains(this);
  }

  equals(other: Prefix): boolean {
    return this.length === other.length && this.address.equals(other.address);
  }

  toString(): string {
    return `${this.address.toString()}/${this.length}`;
  }

  toJSON(): string {
    return this.toString();
  }
}

/** A 48-bit IEEE station address. */
export class MacAddress {
  static readonly BROADCAST: MacAddress = new MacAddress(0xffff, -1);

  /** The first two bytes, and the last four as a signed word. */
  constructor(
    readonly high: number,
    readonly low: number,
  ) {}

  static parse(text: string): MacAddress {
    if (!/^[\da-f]{2}(:[\da-f]{2}){5}$/i.test(text)) {
      throw new ConfigurationError(`${JSON.stringify(text)} is not a MAC address`);
    }
    return MacAddress.fromBytes(Buffer.from(text.replaceAll(':', ''), 'hex'));
  }

  static fromBytes(bytes: Buffer, at: number = 0): MacAddress {
    return new MacAddress(bytes.readUInt16BE(at), bytes.readInt32BE(at + 2));
  }

  get isGroup(): boolean {
    return (this.high & 0x100) !== 0;
  }

  equals(other: MacAddress): boolean {
    return this.high === other.high && this.low === other.low;
  }

  toBytes(): Buffer {
    const bytes = Buffer.alloc(6);
    bytes.writeUInt16BE(this.high, 0);
    bytes.writeInt32BE(this.low, 2);
    return bytes;
  }

  toString(): string {
    return [...this.toBytes()].map((byte) => byte.toString(16).padStart(2, '0')).join(':');
  }

  toJSON(): string {
    return this.toString();
  }
}
