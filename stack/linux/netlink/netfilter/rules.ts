// The words of an nftables rule, as the kernel's expressions. The numbers are those of
// linux/netfilter/nf_tables.h. A rule is a list of clauses, and ends at the first that fails.

import {
  type Address,
  type IpFamily,
  type MacAddress,
  type Prefix,
  wordMask,
} from '../../../addresses.js';
import { Ethernet } from '../../../protocols/ethernet.js';
import { ADDRESS_FAMILY, attribute, type Part } from '../attributes.js';
import { lengthOf, type SetType } from './sets.js';

const { be32, bytes, nested, text, u8 } = attribute;

export type Clause = readonly Part[];
export type Rule = readonly Clause[];
type Side = 'source' | 'destination';
/** The original destination is the one that the client wrote, before any translation. */
export type End = Side | 'original destination';

export const NFTA_LIST_ELEM = 1;
export const NFTA_DATA_VALUE = 1;
const NFTA_DATA_VERDICT = 2;
const NFTA_VERDICT_CODE = 1;
const NFTA_VERDICT_CHAIN = 2;
const NFTA_EXPR_NAME = 1;
const NFTA_EXPR_DATA = 2;

/** The attributes of each expression, which the kernel numbers from 1 in this order. */
const EXPRESSIONS = {
  bitwise: ['from', 'to', 'length', 'mask', 'xor'],
  cmp: ['from', 'operator', 'data'],
  ct: ['to', 'key', 'direction', 'from'],
  dynset: ['set', 'setId', 'operation', 'from'],
  fib: ['to', 'result', 'flags'],
  immediate: ['to', 'data'],
  lookup: ['set', 'from', 'to', 'setId', 'flags'],
  masq: ['flags', 'firstPort', 'lastPort'],
  meta: ['to', 'key', 'from'],
  nat: ['type', 'family', 'address', 'lastAddress', 'port'],
  payload: ['to', 'base', 'offset', 'length'],
} as const;

/** An integer, a flag of one byte, a name, a constant, or attributes to nest. */
type Value = number | boolean | string | Buffer | Part[];

const VERDICT_REGISTER = 0;
/** The first of the 32-bit registers. A longer value runs on into those after it. */
const REGISTER = 8;
const Meta = { mark: 3, input: 6, output: 7, inputType: 8, family: 15, protocol: 16 } as const;
const Ct = { state: 0, direction: 1, status: 2, destinationPort: 12, labels: 13 } as const;
const CT_DESTINATIONS = { ipv4: 20, ipv6: 22 } as const;
const NAT_TYPES = { source: 0, destination: 1 } as const;
const Base = { link: 0, network: 1, transport: 2 } as const;
const Verdict = { drop: 0, accept: 1, jump: -3, return: -5 } as const;
const STATES = { invalid: 1, established: 2, related: 4, new: 8, untracked: 64 } as const;
const TRANSLATED = { source: 0x10, destination: 0x20 } as const;
const FIB_FLAGS = { source: 1, destination: 2 } as const;
const PORT_OFFSETS = { source: 0, destination: 2 } as const;
const ADDRESS_FIELDS = {
  ipv4: { source: 12, destination: 16, length: 4 },
  ipv6: { source: 8, destination: 24, length: 16 },
} as const;
const NFT_FIB_RESULT_ADDRTYPE = 3;
const NF_NAT_RANGE_PROTO_SPECIFIED = 2;
const NFT_DYNSET_OP_UPDATE = 1;
const ARPHRD_ETHER = 1;
const LABEL_BYTES = 16;
const RTN_LOCAL = 2;
const IFNAMSIZ = 16;
const TCP_FLAGS_OFFSET = 13;
const TCP_SYN = 2;
/** After the UDP header and VXLAN's flags (RFC 7348 5). */
const VNI_OFFSET = 12;

function expression<Name extends keyof typeof EXPRESSIONS>(
  name: Name,
  values: Partial<Record<(typeof EXPRESSIONS)[Name][number], Value>>,
): Part {
  const fields: readonly (keyof typeof values)[] = EXPRESSIONS[name];
  const data = fields.map((field, position) => encodeValue(position + 1, values[field]));
  return nested(NFTA_LIST_ELEM, [text(NFTA_EXPR_NAME, name), nested(NFTA_EXPR_DATA, data)]);
}

function encodeValue(type: number, value: Value | undefined): Part {
  if (typeof value === 'string') return text(type, value);
  if (typeof value === 'boolean') return u8(type, value);
  if (Buffer.isBuffer(value)) return nested(type, [bytes(NFTA_DATA_VALUE, value)]);
  return Array.isArray(value) ? nested(type, value) : be32(type, value);
}

function hostWord(value: number): Buffer {
  return Buffer.from(Uint32Array.of(value).buffer);
}

function portBytes(port: number): Buffer {
  return Buffer.from([port >> 8, port & 0xff]);
}

function compare(data: Buffer, isEqual = true): Part {
  return expression('cmp', { from: REGISTER, operator: Number(!isEqual), data });
}

function keepBits(mask: Buffer): Part {
  const { length } = mask;
  const xor = Buffer.alloc(length);
  return expression('bitwise', { from: REGISTER, to: REGISTER, length, mask, xor });
}

function loadMeta(key: number, to = REGISTER): Part {
  return expression('meta', { to, key });
}

function labelBytes(bit: number): Buffer {
  const labels = Buffer.alloc(LABEL_BYTES);
  labels[bit >> 3] = 1 << (bit & 7);
  return labels;
}

function loadOriginal(key: number, to: number): Part {
  return expression('ct', { to, key, direction: false });
}

function loadAddress(end: End, family: IpFamily): Part {
  if (end === 'original destination') return loadOriginal(CT_DESTINATIONS[family], REGISTER);
  const { [end]: offset, length } = ADDRESS_FIELDS[family];
  return expression('payload', { to: REGISTER, base: Base.network, offset, length });
}

function loadPort(end: End, to = REGISTER): Part {
  if (end === 'original destination') return loadOriginal(Ct.destinationPort, to);
  return expression('payload', { to, base: Base.transport, offset: PORT_OFFSETS[end], length: 2 });
}

function loadKey(end: End, { key }: SetType): Clause {
  return key.flatMap((field, position) => {
    const to = REGISTER + lengthOf(key.slice(0, position)) / 4;
    if (field === 'protocol') return loadMeta(Meta.protocol, to);
    return field === 'port' ? loadPort(end, to) : [...when.family(field), loadAddress(end, field)];
  });
}

function hasBit(key: number, bit: number): Clause {
  const load = expression('ct', { to: REGISTER, key });
  return [load, keepBits(hostWord(bit)), compare(hostWord(0), false)];
}

/** To the address in the first register, and the port in the register given. */
function translateTo(end: Side, family: IpFamily, port?: number): Part {
  const type = NAT_TYPES[end];
  return expression('nat', { type, family: ADDRESS_FAMILY[family], address: REGISTER, port });
}

function verdict(code: number, chain?: string): Clause {
  const parts = [be32(NFTA_VERDICT_CODE, code), text(NFTA_VERDICT_CHAIN, chain)];
  const data = [nested(NFTA_DATA_VERDICT, parts)];
  return [expression('immediate', { to: VERDICT_REGISTER, data })];
}

/** Where a test takes `holds`, false turns it round. */
export const when = {
  family: (family: IpFamily): Clause => [
    loadMeta(Meta.family),
    compare(Buffer.of(ADDRESS_FAMILY[family])),
  ],

  link(way: 'input' | 'output', name: string, holds = true): Clause {
    return [loadMeta(Meta[way]), compare(Buffer.from(name.padEnd(IFNAMSIZ, '\0')), holds)];
  },

  /** Either way round, it fails for a packet of the other family. */
  address(end: End, { address, family, length }: Prefix, holds = true): Clause {
    const mask = Buffer.alloc(address.bits / 8);
    address.words.forEach((_, i) => mask.writeInt32BE(wordMask(length, i), i * 4));
    return [
      ...when.family(family),
      loadAddress(end, family),
      length < address.bits ? keepBits(mask) : undefined,
      compare(address.toBytes(), holds),
    ];
  },

  /** Whether the address is one of this namespace's own. */
  local: (end: Side, holds = true): Clause => [
    expression('fib', { to: REGISTER, result: NFT_FIB_RESULT_ADDRTYPE, flags: FIB_FLAGS[end] }),
    compare(hostWord(RTN_LOCAL), holds),
  ],

  protocol: (protocol: number): Clause => [loadMeta(Meta.protocol), compare(Buffer.of(protocol))],

  port: (end: End, protocol: number, port: number): Clause => [
    ...when.protocol(protocol),
    loadPort(end),
    compare(portBytes(port)),
  ],

  /** For TCP alone. */
  notSyn: (): Clause => [
    expression('payload', {
      to: REGISTER,
      base: Base.transport,
      offset: TCP_FLAGS_OFFSET,
      length: 1,
    }),
    keepBits(Buffer.of(TCP_SYN)),
    compare(Buffer.of(0)),
  ],

  /** For UDP to a VXLAN port alone. */
  vni: (vni: number): Clause => [
    expression('payload', { to: REGISTER, base: Base.transport, offset: VNI_OFFSET, length: 3 }),
    compare(Buffer.of(vni >> 16, vni >> 8, vni)),
  ],

  /** Whether the set has the address, protocol and port of this end, or as many as its key holds. */
  isIn: (end: End, set: SetType, holds = true): Clause => [
    ...loadKey(end, set),
    expression('lookup', { set: set.name, from: REGISTER, flags: Number(!holds) }),
  ],

  /** For a packet that has just arrived on an Ethernet link. */
  fromStation: (station: MacAddress): Clause => [
    loadMeta(Meta.inputType),
    compare(Buffer.from(Uint16Array.of(ARPHRD_ETHER).buffer)),
    expression('payload', { to: REGISTER, base: Base.link, offset: Ethernet.Source, length: 6 }),
    compare(station.toBytes()),
  ],

  labelled(bit: number): Clause {
    const load = expression('ct', { to: REGISTER, key: Ct.labels });
    return [load, keepBits(labelBytes(bit)), compare(Buffer.alloc(LABEL_BYTES), false)];
  },

  /** Any one of them. */
  state: (...states: (keyof typeof STATES)[]): Clause =>
    hasBit(
      Ct.state,
      states.reduce((bits, state) => bits | STATES[state], 0),
    ),

  translated: (end: Side): Clause => hasBit(Ct.status, TRANSLATED[end]),

  direction: (direction: 'original' | 'reply'): Clause => [
    expression('ct', { to: REGISTER, key: Ct.direction }),
    compare(Buffer.of(Number(direction === 'reply'))),
  ],
};

export const action = {
  accept: verdict(Verdict.accept),
  drop: verdict(Verdict.drop),
  return: verdict(Verdict.return),
  jump: (chain: string): Clause => verdict(Verdict.jump, chain),

  /** It keeps the source port if it can, and one socket's flows share a port (RFC 4787 REQ-1). */
  masquerade: [expression('masq', { flags: 0 })] as Clause,

  masqueradeToPorts: (first: number, last: number): Clause => [
    expression('immediate', { to: REGISTER, data: portBytes(first) }),
    expression('immediate', { to: REGISTER + 1, data: portBytes(last) }),
    expression('masq', {
      flags: NF_NAT_RANGE_PROTO_SPECIFIED,
      firstPort: REGISTER,
      lastPort: REGISTER + 1,
    }),
  ],

  setSource: (address: Address): Clause => [
    ...when.family(address.family),
    expression('immediate', { to: REGISTER, data: address.toBytes() }),
    translateTo('source', address.family),
  ],

  /** Leaves the mark's other bits as they are. */
  setMarkBit(bit: number): Clause {
    const [mask, xor] = [hostWord(~bit), hostWord(bit)];
    return [
      loadMeta(Meta.mark),
      expression('bitwise', { from: REGISTER, to: REGISTER, length: 4, mask, xor }),
      expression('meta', { key: Meta.mark, from: REGISTER }),
    ];
  },

  /** A connection has 128 such bits, which no route or socket looks at. */
  label: (bit: number): Clause => [
    expression('immediate', { to: REGISTER, data: labelBytes(bit) }),
    expression('ct', { key: Ct.labels, from: REGISTER }),
  ],

  /** Adds to a set that has a timeout, or starts the element's time again. */
  addTo: (end: End, set: SetType): Clause => [
    ...loadKey(end, set),
    expression('dynset', { set: set.name, operation: NFT_DYNSET_OP_UPDATE, from: REGISTER }),
  ],

  redirectTo(address: Address, port: number): Clause {
    const portRegister = REGISTER + 4;
    return [
      expression('immediate', { to: REGISTER, data: address.toBytes() }),
      expression('immediate', { to: portRegister, data: portBytes(port) }),
      translateTo('destination', address.family, portRegister),
    ];
  },

  /** Translates an address to itself. Each end is translated once, so later tables cannot. */
  keep: (end: Side, family: IpFamily): Clause => [
    ...when.family(family),
    loadAddress(end, family),
    translateTo(end, family),
  ],
};
