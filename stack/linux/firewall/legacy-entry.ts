// One rule of legacy iptables: `ipt_entry` or `ip6t_entry`, then its matches, then its target.

import type { IpFamily, Prefix } from '../../addresses.js';
import { Bits } from './bits.js';
import {
  all,
  invertIf,
  type LinkAccept,
  type Probe,
  type Rule,
  type Truth,
  type Verdict,
} from './chain.js';
import {
  commentIn,
  type Extension,
  matchExtension,
  textIn,
  verdictOfTarget,
} from './extensions.js';

/** Offsets on a 64-bit machine. */
const FIELDS = {
  ipv4: { links: 16, protocol: 80, flags: 82, inverted: 83, target: 88, next: 90, matches: 112 },
  ipv6: {
    links: 64,
    protocol: 128,
    flags: 131,
    inverted: 132,
    target: 140,
    next: 142,
    matches: 168,
  },
} as const;
/** The rare test is for fragments in IPv4, and for the traffic class in IPv6. */
const FLAGS = { ipv4: { rareTest: 1, goto: 2 }, ipv6: { rareTest: 2, goto: 4 } } as const;
const Inversion = { input: 1, output: 2, source: 8, destination: 0x10, protocol: 0x40 } as const;
const ExtensionField = { size: 0, name: 2, revision: 31, data: 32 } as const;
const StandardVerdict = { drop: -1, accept: -2, return: -5 } as const;
const ADDRESS_BYTES = { ipv4: 4, ipv6: 16 } as const;
const IFNAMSIZ = 16;
const COMMENT_BYTES = 256;
const VERDICT_BYTES = 8;

export class LegacyEntry implements Rule {
  readonly bytes: Buffer;
  private readonly matches: Extension[] = [];
  private readonly target: Extension;

  /** `chainAt` gives the rules from an offset of the table to the end of their chain. */
  constructor(
    private readonly family: IpFamily,
    table: Buffer,
    readonly offset: number,
    private readonly chainAt: (offset: number) => readonly Rule[],
  ) {
    const field = FIELDS[family];
    this.bytes = table.subarray(offset, offset + table.readUInt16LE(offset + field.next));
    const targetAt = this.bytes.readUInt16LE(field.target);
    for (let at: number = field.matches; at < targetAt; at += this.bytes.readUInt16LE(at)) {
      this.matches.push(decodeExtension(this.bytes, at));
    }
    this.target = decodeExtension(this.bytes, targetAt);
  }

  get comment(): string | undefined {
    return commentIn(this.matches);
  }

  /** Set for the entry that heads a user's chain, and for the one that ends the table. */
  get heading(): string | undefined {
    return this.target.name === 'ERROR' ? textIn(this.target.data) : undefined;
  }

  get verdict(): Verdict {
    const { jump, family } = this;
    if (this.target.name !== '') return verdictOfTarget(this.target.name);
    if (jump === this.offset + this.bytes.length) return { kind: 'continue' };
    if (jump !== undefined) {
      const kind = this.bytes[FIELDS[family].flags] & FLAGS[family].goto ? 'goto' : 'jump';
      return { kind, chain: () => this.chainAt(jump) };
    }
    const code = this.target.data.readInt32LE();
    if (code === StandardVerdict.return) return { kind: 'return' };
    return { kind: code === StandardVerdict.drop ? 'drop' : 'accept' };
  }

  judge(probe: Probe): ReturnType<Rule['judge']> {
    const { bytes, family } = this;
    const field = FIELDS[family];
    const inverted = bytes[field.inverted];
    const protocol = bytes.readUInt16LE(field.protocol);
    const isOfProtocol = probe.protocol === undefined ? undefined : probe.protocol === protocol;
    const matches = all(
      invertIf(inverted & Inversion.source, this.matchAddress(0, probe.source)),
      invertIf(inverted & Inversion.destination, this.matchAddress(1, probe.destination)),
      invertIf(inverted & Inversion.input, this.matchLink(0, probe.input?.name)),
      invertIf(inverted & Inversion.output, this.matchLink(1, probe.output?.name)),
      protocol === 0 || invertIf(inverted & Inversion.protocol, isOfProtocol),
      bytes[field.flags] & FLAGS[family].rareTest ? undefined : true,
      ...this.matches.map((match) => matchExtension(match, probe)),
    );
    return { matches, verdict: this.verdict };
  }

  /** A copy for another offset. Jumps name offsets, and a rule with no target jumps to the next. */
  movedTo(offset: number, shift: (offset: number) => number): Buffer {
    const copy = Buffer.from(this.bytes);
    if (this.jump === undefined) return copy;
    const jump = this.verdict.kind === 'continue' ? offset + copy.length : shift(this.jump);
    copy.writeInt32LE(jump, copy.readUInt16LE(FIELDS[this.family].target) + ExtensionField.data);
    return copy;
  }

  private get jump(): number | undefined {
    const code = this.target.name === '' ? this.target.data.readInt32LE() : -1;
    return code >= 0 ? code : undefined;
  }

  private matchAddress(position: number, prefix?: Prefix): Truth {
    const size = ADDRESS_BYTES[this.family];
    return this.matchPair(0, position, prefix ? Bits.within(prefix) : Bits.unknown(size));
  }

  private matchLink(position: number, name?: string): Truth {
    return this.matchPair(FIELDS[this.family].links, position, linkName(name));
  }

  /** Two values are followed by their two masks. */
  private matchPair(start: number, position: number, bits: Bits): Truth {
    const size = bits.value.length;
    const [wanted, mask] = [position, position + 2].map((i) =>
      this.bytes.subarray(start + i * size, start + (i + 1) * size),
    );
    return bits.masked(mask).equals(new Bits(wanted).masked(mask).value);
  }
}

export function linkName(name?: string): Bits {
  if (name === undefined) return Bits.unknown(IFNAMSIZ);
  return new Bits(Buffer.from(name.padEnd(IFNAMSIZ, '\0')));
}

/** The bytes that iptables itself would write. */
export function encodeAccept(family: IpFamily, { way, link, comment }: LinkAccept): Buffer {
  const field = FIELDS[family];
  const head = Buffer.alloc(field.matches);
  const nameAt = field.links + (way === 'input' ? 0 : IFNAMSIZ);
  const maskAt = nameAt + 2 * IFNAMSIZ;
  head.write(link, nameAt);
  head.fill(0xff, maskAt, maskAt + link.length + 1);
  const match = emptyExtension('comment', COMMENT_BYTES);
  match.write(comment, ExtensionField.data);
  const target = emptyExtension('', VERDICT_BYTES);
  target.writeInt32LE(StandardVerdict.accept, ExtensionField.data);
  head.writeUInt16LE(head.length + match.length, field.target);
  head.writeUInt16LE(head.length + match.length + target.length, field.next);
  return Buffer.concat([head, match, target]);
}

function emptyExtension(name: string, dataBytes: number): Buffer {
  const bytes = Buffer.alloc(ExtensionField.data + dataBytes);
  bytes.writeUInt16LE(bytes.length, ExtensionField.size);
  bytes.write(name, ExtensionField.name);
  return bytes;
}

function decodeExtension(entry: Buffer, at: number): Extension {
  const bytes = entry.subarray(at, at + entry.readUInt16LE(at + ExtensionField.size));
  return {
    name: textIn(bytes.subarray(ExtensionField.name, ExtensionField.revision)),
    revision: bytes[ExtensionField.revision],
    data: bytes.subarray(ExtensionField.data),
  };
}
