// Other programs' nftables tables, among them those of iptables-nft.

import { IP_FAMILIES, type IpFamily } from '../../addresses.js';
import { ignoring } from '../errno.js';
import { ADDRESS_FAMILY, attribute, Attributes, type Part } from '../netlink/attributes.js';
import { nfgenmsg, NFGENMSG_SIZE, Subsystem } from '../netlink/netfilter/message.js';
import { Mode, type NetlinkSocket, type Request } from '../netlink/socket.js';
import type { BaseChain, ForwardChain, Hook, LinkAccept, Rule } from './chain.js';
import {
  be32,
  DataField,
  ExpressionField,
  listIn,
  Meta,
  NF_ACCEPT,
  NftRule,
  NOTE_COMMENT,
  type RuleContext,
  RuleField,
  VERDICT_REGISTER,
  VerdictField,
} from './nft-rule.js';

const { bytes, nested, text } = attribute;

const Message = {
  getTable: 1,
  getChain: 4,
  newRule: 6,
  getRule: 7,
  deleteRule: 8,
  getSet: 10,
  getElements: 13,
} as const;
const Batch = { begin: 16, end: 17 } as const;
const NFTA_TABLE = 1;
const NFTA_TABLE_FLAGS = 2;
const NFT_TABLE_F_DORMANT = 1;
const NFTA_LIST_ELEM = 1;
const NFTA_HOOK_HOOKNUM = 1;
const ChainField = { name: 3, hook: 4, policy: 5, type: 7 } as const;
const SetField = { name: 2, elements: 3, keyLength: 5 } as const;
const ElementField = { key: 1, data: 2, flags: 3 } as const;
const NFT_SET_ELEM_CATCHALL = 2;
const FIRST_REGISTER = 1;
const NFPROTO_INET = 1;
const HOOKS: Partial<Record<number, Hook>> = { 1: 'input', 2: 'forward', 3: 'output' };
const FAMILIES: Partial<Record<number, { name: string; families: readonly IpFamily[] }>> = {
  [NFPROTO_INET]: { name: 'inet', families: IP_FAMILIES },
  [ADDRESS_FAMILY.ipv4]: { name: 'ip', families: ['ipv4'] },
  [ADDRESS_FAMILY.ipv6]: { name: 'ip6', families: ['ipv6'] },
};
const PROGRAMS = { ipv4: 'iptables-nft', ipv6: 'ip6tables-nft' } as const;

/** Undefined if iptables-nft has never made it. */
export function nftForwardChain(socket: NetlinkSocket, family: IpFamily): ForwardChain | undefined {
  const table = new Table(socket, ADDRESS_FAMILY[family], 'filter');
  const found = table.chain('FORWARD');
  const chain = found && table.baseChain(found);
  if (chain?.hook !== 'forward') return undefined;
  return {
    ...chain,
    hasSibling: (name) => table.chain(name) !== undefined,
    edit: (removed, added, before) => table.edit('FORWARD', removed, added, before),
  };
}

export function hasInetTable(socket: NetlinkSocket, name: string): boolean {
  return new Table(socket, NFPROTO_INET, name).isActive;
}

/** Every filter chain on the three hooks. Nothing else may use the socket meanwhile. */
export async function nftBaseChains(socket: NetlinkSocket, except: string): Promise<BaseChain[]> {
  const hooked: Buffer[] = [];
  // The kernel cannot list these alone, and kube-proxy makes a chain for every endpoint.
  const slices = socket.dumpInSlices('list chains', typeOf(Message.getChain), [nfgenmsg(0)]);
  for await (const slice of slices) {
    hooked.push(...slice.filter((each) => attributesOf(each).text(ChainField.type) === 'filter'));
  }
  return hooked.flatMap((payload) => {
    const chain = attributesOf(payload);
    const name = chain.text(NFTA_TABLE)!;
    const table = new Table(socket, payload[0], name);
    return (name !== except && table.isActive && table.baseChain(chain)) || [];
  });
}

/** Reads each chain when it is first needed. What has gone meanwhile counts as empty. */
class Table implements RuleContext {
  private readonly chains = new Map<string, Rule[]>();

  constructor(
    private readonly socket: NetlinkSocket,
    private readonly family: number,
    private readonly name: string,
  ) {}

  get isActive(): boolean {
    const table = this.get(Message.getTable, []);
    return table !== undefined && (be32(table, NFTA_TABLE_FLAGS)! & NFT_TABLE_F_DORMANT) === 0;
  }

  chain(name: string): Attributes | undefined {
    return this.get(Message.getChain, [text(ChainField.name, name)]);
  }

  baseChain(chain: Attributes): BaseChain | undefined {
    const family = FAMILIES[this.family];
    const hook = HOOKS[be32(chain.nested(ChainField.hook), NFTA_HOOK_HOOKNUM) ?? -1];
    if (!family || !hook) return undefined;
    const name = chain.text(ChainField.name)!;
    const { families } = family;
    const isIptables =
      this.name === 'filter' && families.length === 1 && name === hook.toUpperCase();
    const program = isIptables ? PROGRAMS[families[0]] : 'nft';
    return {
      program,
      description: isIptables
        ? `${name} of ${program}`
        : `chain ${name} of nftables table ${family.name} ${this.name}`,
      hook,
      families,
      policy: be32(chain, ChainField.policy) === NF_ACCEPT ? 'accept' : 'drop',
      rules: () => this.rulesOf(name),
    };
  }

  rulesOf(chain: string): readonly Rule[] {
    if (!this.chains.has(chain)) {
      const { type, parts } = this.request(Message.getRule, [text(RuleField.chain, chain)]);
      const payloads = this.socket.dump(`read chain ${chain} of table ${this.name}`, type, parts);
      const rules = payloads.map((payload) => new NftRule(attributesOf(payload), this));
      this.chains.set(chain, rules);
    }
    return this.chains.get(chain)!;
  }

  keyLength(set: string): number {
    const found = this.get(Message.getSet, [text(SetField.name, set)]);
    return (found && be32(found, SetField.keyLength)) ?? 0;
  }

  /** The kernel does the search, so intervals and large sets cost nothing here. */
  element(set: string, key: Buffer): Attributes | undefined {
    const find = (element: Part): Attributes | undefined => {
      const list = nested(SetField.elements, [nested(NFTA_LIST_ELEM, [element])]);
      return this.get(Message.getElements, [text(SetField.name, set), list]);
    };
    const found =
      find(nested(ElementField.key, [bytes(DataField.value, key)])) ??
      // Linux has had catch-all elements since 5.13.
      ignoring(['EINVAL'], () => find(attribute.be32(ElementField.flags, NFT_SET_ELEM_CATCHALL)));
    return found && listIn(found.bytes(SetField.elements))[0].nested(ElementField.data);
  }

  edit(chain: string, removed: readonly Rule[], added: readonly LinkAccept[], before?: Rule): void {
    const change = (message: number, mode: number, parts: Part[]): Request =>
      this.request(message, [text(RuleField.chain, chain), ...parts], mode);
    const position = bytes(RuleField.before, (before as NftRule | undefined)?.handle);
    const [begin, end] = [Batch.begin, Batch.end].map((type) => ({
      type,
      mode: Mode.existing,
      parts: [nfgenmsg(0, Subsystem.nftables)],
    }));
    this.socket.batch(`change chain ${chain} of table ${this.name}`, [
      begin,
      ...(removed as NftRule[]).map(({ handle }) =>
        change(Message.deleteRule, Mode.existing, [bytes(RuleField.handle, handle)]),
      ),
      ...added.map((accept) =>
        change(Message.newRule, before ? Mode.create : Mode.append, [position, ...encode(accept)]),
      ),
      end,
    ]);
  }

  private get(message: number, fields: Part[]): Attributes | undefined {
    const { type, mode, parts } = this.request(message, fields);
    const action = `read nftables table ${this.name}`;
    return ignoring(['ENOENT'], () =>
      attributesOf(this.socket.request(action, type, mode, parts)[0]),
    );
  }

  private request(message: number, parts: Part[], mode: number = Mode.existing): Request {
    const table = [nfgenmsg(this.family), text(NFTA_TABLE, this.name)];
    return { type: typeOf(message), mode, parts: [...table, ...parts] };
  }
}

function typeOf(message: number): number {
  return (Subsystem.nftables << 8) | message;
}

function attributesOf(payload: Buffer): Attributes {
  return new Attributes(payload, NFGENMSG_SIZE);
}

/** The expressions that iptables-nft itself would write: it refuses a table with any others. */
function encode({ way, link, comment }: LinkAccept): Part[] {
  const number = attribute.be32;
  const expression = (name: string, fields: Part[]): Part =>
    nested(NFTA_LIST_ELEM, [
      text(ExpressionField.name, name),
      nested(ExpressionField.data, fields),
    ]);
  const accept = nested(DataField.verdict, [number(VerdictField.code, NF_ACCEPT)]);
  const note = Buffer.from(`${comment}\0`);
  const name = nested(3, [text(DataField.value, link)]);
  return [
    nested(RuleField.expressions, [
      expression('meta', [number(1, FIRST_REGISTER), number(2, Meta[way])]),
      expression('cmp', [number(1, FIRST_REGISTER), number(2, 0), name]),
      expression('counter', []),
      expression('immediate', [number(1, VERDICT_REGISTER), nested(2, [accept])]),
    ]),
    bytes(RuleField.notes, Buffer.concat([Buffer.of(NOTE_COMMENT, note.length), note])),
  ];
}
