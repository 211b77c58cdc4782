import { type Prefix, wordMask } from '../../addresses.js';
import type { Truth } from './chain.js';

/** Bytes of which only some bits are known. */
export class Bits {
  constructor(
    readonly value: Buffer,
    readonly known: Buffer = Buffer.alloc(value.length, 0xff),
  ) {}

  static unknown(length: number): Bits {
    return new Bits(Buffer.alloc(length), Buffer.alloc(length));
  }

  /** In host order. */
  static word(value: number, known: number = -1): Bits {
    const bytesOf = (word: number): Buffer => Buffer.from(Int32Array.of(word).buffer);
    return new Bits(bytesOf(value), bytesOf(known));
  }

  /** Any address in the prefix. */
  static within({ address, length }: Prefix): Bits {
    const known = Buffer.alloc(address.bits / 8);
    address.words.forEach((_, i) => known.writeInt32BE(wordMask(length, i), i * 4));
    return new Bits(address.toBytes(), known);
  }

  /** Undefined unless every bit is known. */
  get exact(): Buffer | undefined {
    return this.known.every((byte) => byte === 0xff) ? this.value : undefined;
  }

  /** Whatever lies beyond the end is unknown. */
  slice(offset: number, length: number): Bits {
    const part = Bits.unknown(length);
    part.put(0, new Bits(this.value.subarray(offset), this.known.subarray(offset)));
    return part;
  }

  put(offset: number, bits: Bits): void {
    bits.value.copy(this.value, offset);
    bits.known.copy(this.known, offset);
  }

  masked(mask: Buffer, xor?: Buffer): Bits {
    return new Bits(
      Buffer.from(mask.map((byte, i) => (this.value[i] & byte) ^ (xor?.[i] ?? 0))),
      Buffer.from(mask.map((byte, i) => this.known[i] | ~byte)),
    );
  }

  equals(bytes: Buffer): Truth {
    if (bytes.some((byte, i) => (byte ^ this.value[i]) & this.known[i])) return false;
    return this.exact && true;
  }
}
