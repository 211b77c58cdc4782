// Runs an nftables rule as the kernel would, on a packet that is only partly known. The numbers
// are those of linux/netfilter/nf_tables.h.

import { ADDRESS_FAMILY, align, Attributes } from '../netlink/attributes.js';
import { Bits } from './bits.js';
import {
  all,
  invertIf,
  type Probe,
  type Rule,
  STATE_BITS,
  type Truth,
  type Verdict,
} from './chain.js';
import {
  commentIn,
  type Extension,
  markOf,
  matchExtension,
  textIn,
  verdictOfTarget,
} from './extensions.js';
import { linkName } from './legacy-entry.js';

/** The rest of the rule's table. */
export interface RuleContext {
  rulesOf(chain: string): readonly Rule[];
  keyLength(set: string): number;
  /** The data of the element for this key, which is empty unless the set is a map. */
  element(set: string, key: Buffer): Attributes | undefined;
}

export const RuleField = { chain: 2, handle: 3, expressions: 4, before: 6, notes: 7 } as const;
export const ExpressionField = { name: 1, data: 2 } as const;
export const DataField = { value: 1, verdict: 2 } as const;
export const VerdictField = { code: 1, chain: 2 } as const;
export const Meta = { mark: 3, input: 6, output: 7, family: 15, protocol: 16 } as const;
export const NOTE_COMMENT = 0;
export const VERDICT_REGISTER = 0;
export const NF_ACCEPT = 1;

const MetaIndex = { input: 4, output: 5 } as const;
const Ct = { state: 0, status: 2 } as const;
const IPS_DST_NAT = 0x20;
const Base = { network: 1, transport: 2 } as const;
const HEADER_FIELDS = {
  ipv4: { protocol: 9, source: 12, destination: 16, size: 20 },
  ipv6: { protocol: 6, source: 8, destination: 24, size: 40 },
} as const;
const DESTINATION_PORT = 2;
const VERDICTS: Partial<Record<number, Verdict['kind']>> = {
  0: 'drop',
  [-1]: 'continue',
  [-2]: 'continue',
  [-3]: 'jump',
  [-4]: 'goto',
  [-5]: 'return',
};
/** By operator, from the third on: less, at most, more and at least. */
const ORDERS = [[-1], [-1, 0], [1], [0, 1]];
const REGISTER_BYTES = 80;
/** The lower numbers name the same bytes in fours of words. */
const FIRST_WORD_REGISTER = 8;
const LONG_REGISTER_BYTES = 16;
const ACCEPT: Verdict = { kind: 'accept' };

export function be32(attributes: Attributes, type: number): number | undefined {
  return attributes.bytes(type)?.readInt32BE();
}

/** The members of a nested list, which all have one type. */
export function listIn(bytes: Buffer = Buffer.alloc(0)): Attributes[] {
  const members: Attributes[] = [];
  for (let at = 0; at < bytes.length; at += align(bytes.readUInt16LE(at))) {
    members.push(new Attributes(bytes.subarray(at, at + bytes.readUInt16LE(at)), 4));
  }
  return members;
}

export class NftRule implements Rule {
  readonly handle: Buffer;
  private readonly expressions: { name: string; fields: Attributes }[];

  constructor(
    private readonly attributes: Attributes,
    private readonly context: RuleContext,
  ) {
    this.handle = attributes.bytes(RuleField.handle)!;
    this.expressions = listIn(attributes.bytes(RuleField.expressions)).map((each) => ({
      name: each.text(ExpressionField.name)!,
      fields: each.nested(ExpressionField.data),
    }));
  }

  /** nft keeps it in a note beside the rule, and iptables-restore turns that into a match. */
  get comment(): string | undefined {
    const notes = this.attributes.bytes(RuleField.notes);
    if (notes?.[0] === NOTE_COMMENT) return textIn(notes.subarray(2));
    const matches = this.expressions.filter(({ name }) => name === 'match');
    return commentIn(matches.map(({ fields }) => extensionIn(fields)));
  }

  judge(probe: Probe): ReturnType<Rule['judge']> {
    const machine = new Machine(probe, this.context);
    let matches: Truth = true;
    for (const { name, fields } of this.expressions) {
      const result = machine.run(name, fields);
      if (typeof result !== 'object') matches = all(matches, result);
      else if (result.kind !== 'continue') return { matches, verdict: result };
      if (matches === false) break;
    }
    return { matches, verdict: { kind: 'continue' } };
  }
}

/** Each method takes one expression's attributes, which the kernel numbers from 1. */
class Machine {
  private registers = Bits.unknown(REGISTER_BYTES);

  constructor(
    private readonly probe: Probe,
    private readonly context: RuleContext,
  ) {}

  /** Gives a verdict, or whether the rule goes on. */
  run(name: string, fields: Attributes): Truth | Verdict {
    switch (name) {
      case 'counter':
      case 'log':
        return true;
      case 'meta':
      case 'ct':
      case 'payload':
      case 'bitwise':
      case 'cmp':
      case 'range':
      case 'lookup':
      case 'immediate':
        return this[name](fields);
      case 'match':
        return matchExtension(extensionIn(fields), this.probe);
      case 'target':
        return verdictOfTarget(extensionIn(fields).name);
      case 'reject':
        return { kind: 'drop' };
      case 'queue':
      case 'synproxy':
        return ACCEPT;
      default:
        this.registers = Bits.unknown(REGISTER_BYTES);
        return undefined;
    }
  }

  meta(fields: Attributes): Truth {
    const [to, key] = numbersIn(fields);
    const { probe } = this;
    const word = (value?: number): Bits | undefined =>
      value === undefined ? undefined : Bits.word(value);
    const values: Partial<Record<number, Bits>> = {
      [Meta.mark]: markOf(probe),
      [Meta.input]: linkName(probe.input?.name),
      [Meta.output]: linkName(probe.output?.name),
      [MetaIndex.input]: word(probe.input?.index),
      [MetaIndex.output]: word(probe.output?.index),
      [Meta.family]: word(ADDRESS_FAMILY[probe.family]),
      [Meta.protocol]: word(probe.protocol),
    };
    return this.store(to, values[key!]);
  }

  ct(fields: Attributes): Truth {
    const [to, key] = numbersIn(fields);
    const { state } = this.probe;
    if (state && key === Ct.state) return this.store(to, Bits.word(STATE_BITS[state]));
    return this.store(to, state && key === Ct.status ? Bits.word(0, IPS_DST_NAT) : undefined);
  }

  payload(fields: Attributes): Truth {
    const [to, base, offset, length] = numbersIn(fields);
    const { family, source, destination, protocol, port } = this.probe;
    const field = HEADER_FIELDS[family];
    const header = Bits.unknown(field.size);
    if (base === Base.network) {
      if (source) header.put(field.source, Bits.within(source));
      if (destination) header.put(field.destination, Bits.within(destination));
      if (protocol !== undefined) header.put(field.protocol, new Bits(Buffer.of(protocol)));
    } else if (base === Base.transport && port !== undefined) {
      header.put(DESTINATION_PORT, new Bits(Buffer.of(port >> 8, port)));
    }
    return this.store(to, header.slice(offset!, length!));
  }

  bitwise(fields: Attributes): Truth {
    const [from, to, length] = numbersIn(fields);
    const [mask, xor] = [valueIn(fields, 4), valueIn(fields, 5)];
    return this.store(to, mask && this.load(from!, length!).masked(mask, xor));
  }

  cmp(fields: Attributes): Truth {
    const [from, operator] = numbersIn(fields);
    const value = valueIn(fields, 3)!;
    const bits = this.load(from!, value.length);
    if (operator! < 2) return invertIf(operator!, bits.equals(value));
    return bits.exact && ORDERS[operator! - 2].includes(bits.exact.compare(value));
  }

  range(fields: Attributes): Truth {
    const [from, isInverted] = numbersIn(fields);
    const [first, last] = [valueIn(fields, 3)!, valueIn(fields, 4)!];
    const { exact } = this.load(from!, first.length);
    return invertIf(isInverted!, exact && exact.compare(first) >= 0 && exact.compare(last) <= 0);
  }

  lookup(fields: Attributes): Truth | Verdict {
    const set = fields.text(1)!;
    const [from, to, isInverted = 0] = [2, 3, 5].map((type) => be32(fields, type));
    const key = this.load(from!, this.context.keyLength(set)).exact;
    const element = key && this.context.element(set, key);
    if (to === VERDICT_REGISTER) return key ? !!element && this.verdictIn(element) : ACCEPT;
    this.store(to);
    return invertIf(isInverted, key && element !== undefined);
  }

  immediate(fields: Attributes): Truth | Verdict {
    const [to] = numbersIn(fields);
    if (to === VERDICT_REGISTER) return this.verdictIn(fields.nested(2));
    return this.store(to, new Bits(valueIn(fields, 2)!));
  }

  private verdictIn(data: Attributes): Verdict {
    const verdict = data.nested(DataField.verdict);
    const kind = VERDICTS[be32(verdict, VerdictField.code)!] ?? 'accept';
    if (kind !== 'jump' && kind !== 'goto') return { kind };
    return { kind, chain: () => this.context.rulesOf(verdict.text(VerdictField.chain)!) };
  }

  private load(register: number, length: number): Bits {
    return this.registers.slice(offsetOf(register), length);
  }

  /** With no register, the expression changes the packet instead. Loads fill whole words. */
  private store(register?: number, bits: Bits = Bits.unknown(LONG_REGISTER_BYTES)): true {
    if (register === undefined) return true;
    this.registers.put(offsetOf(register), new Bits(Buffer.alloc(align(bits.value.length))));
    this.registers.put(offsetOf(register), bits);
    return true;
  }
}

function offsetOf(register: number): number {
  if (register < FIRST_WORD_REGISTER) return register * LONG_REGISTER_BYTES;
  return LONG_REGISTER_BYTES + (register - FIRST_WORD_REGISTER) * 4;
}

/** The first four attributes, where they are integers. */
function numbersIn(fields: Attributes): (number | undefined)[] {
  return [1, 2, 3, 4].map((type) =>
    fields.bytes(type)?.length === 4 ? be32(fields, type) : undefined,
  );
}

function valueIn(fields: Attributes, type: number): Buffer | undefined {
  return fields.nested(type).bytes(DataField.value);
}

function extensionIn(fields: Attributes): Extension {
  return { name: fields.text(1)!, revision: be32(fields, 2)!, data: fields.bytes(3)! };
}
