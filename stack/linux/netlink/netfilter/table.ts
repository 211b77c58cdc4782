import { ignoring } from '../../errno.js';
import { attribute, join, type Part } from '../attributes.js';
import { Mode, type NetlinkSocket, type Request } from '../socket.js';
import { nfgenmsg, Subsystem } from './message.js';
import { NFTA_DATA_VALUE, NFTA_LIST_ELEM, type Rule } from './rules.js';
import { type Element, encodeElement, lengthOf, type SetType, typeOf } from './sets.js';

const { be32, bytes, nested, text } = attribute;

const NFPROTO_INET = 1;
const Batch = { begin: 16, end: 17 } as const;
const Message = {
  newTable: 0,
  deleteTable: 2,
  newChain: 3,
  newRule: 6,
  getRule: 7,
  deleteRule: 8,
  newSet: 9,
  newElements: 12,
  deleteElements: 14,
} as const;
/** It has the same number in every kind of message. */
const NFTA_TABLE = 1;
const ChainField = { name: 3, hook: 4, type: 7 } as const;
const HookField = { number: 1, priority: 2 } as const;
const RuleField = { chain: 2, expressions: 4 } as const;
const SetField = { name: 2, flags: 3, keyType: 4, keyLength: 5, id: 10, timeout: 11 } as const;
const ElementsField = { set: 2, list: 3 } as const;
const NFTA_SET_ELEM_KEY = 1;

const HOOKS = ['prerouting', 'input', 'forward', 'output', 'postrouting'] as const;
/** NFT_SET_TIMEOUT and NFT_SET_EVAL. */
const DYNAMIC_SET = 0x30;
/** It must fit the socket's send buffer, which is 208 KiB unless the node says otherwise. */
const TRANSACTION_BYTES = 160 * 1024;
/** An attribute's length has 16 bits. */
const ELEMENTS_IN_A_LIST = 1000;

export interface Chain {
  readonly name: string;
  /** Without one, the chain is reached only by a jump. */
  readonly hook?: {
    readonly type: 'filter' | 'nat' | 'route';
    readonly point: (typeof HOOKS)[number];
    readonly priority: number;
  };
  readonly rules: readonly Rule[];
}

/** One nftables table of the inet family. Changes wait for `commit`. */
export class NftTable {
  private readonly pending: Request[] = [];

  constructor(
    private readonly socket: NetlinkSocket,
    private readonly name: string,
  ) {}

  /** Makes this the whole table. The sets start empty. */
  replace(sets: readonly SetType[], chains: readonly Chain[]): void {
    this.remove();
    this.pending.push(
      this.request(Message.newTable, Mode.create, []),
      ...sets.map((set, id) => this.newSet(set, id)),
      ...chains.map((chain) => this.newChain(chain)),
      ...chains.flatMap(({ name, rules }) => rules.map((rule) => this.newRule(name, rule))),
    );
  }

  remove(): void {
    // Deleting a table that is absent would fail the transaction.
    this.pending.push(
      this.request(Message.newTable, Mode.append, []),
      this.request(Message.deleteTable, Mode.existing, []),
    );
  }

  setRules(chain: string, rules: readonly Rule[]): void {
    const flush = this.request(Message.deleteRule, Mode.existing, [text(RuleField.chain, chain)]);
    this.pending.push(flush, ...rules.map((rule) => this.newRule(chain, rule)));
  }

  /** Makes all the changes at once or, if they are thousands, in order in a few steps. */
  commit(): void {
    let transaction: Request[] = [];
    let size = 0;
    for (const request of this.pending.splice(0)) {
      const { length } = join(request.parts);
      if (size + length > TRANSACTION_BYTES) {
        this.send(transaction);
        [transaction, size] = [[], 0];
      }
      transaction.push(request);
      size += length;
    }
    if (transaction.length > 0) this.send(transaction);
  }

  /** Zero if there is no such table. */
  countRules(): number {
    const { type, parts } = this.request(Message.getRule, Mode.existing, []);
    const dump = (): Buffer[] => this.socket.dump(`read nftables table ${this.name}`, type, parts);
    return ignoring(['ENOENT'], dump)?.length ?? 0;
  }

  addElements(set: string, elements: readonly Element[]): void {
    this.changeElements(Message.newElements, Mode.append, set, elements);
  }

  /** Each must be in the set. */
  deleteElements(set: string, elements: readonly Element[]): void {
    this.changeElements(Message.deleteElements, Mode.existing, set, elements);
  }

  private changeElements(
    message: number,
    mode: number,
    set: string,
    elements: readonly Element[],
  ): void {
    for (let at = 0; at < elements.length; at += ELEMENTS_IN_A_LIST) {
      const list = elements.slice(at, at + ELEMENTS_IN_A_LIST).map((element) => {
        const key = nested(NFTA_SET_ELEM_KEY, [bytes(NFTA_DATA_VALUE, encodeElement(element))]);
        return nested(NFTA_LIST_ELEM, [key]);
      });
      const parts = [text(ElementsField.set, set), nested(ElementsField.list, list)];
      this.pending.push(this.request(message, mode, parts));
    }
  }

  private newSet({ name, key, timeoutMs }: SetType, id: number): Request {
    const isDynamic = timeoutMs !== undefined;
    const timeout = Buffer.alloc(8);
    timeout.writeBigUInt64BE(BigInt(timeoutMs ?? 0));
    return this.request(Message.newSet, Mode.create, [
      text(SetField.name, name),
      be32(SetField.flags, isDynamic ? DYNAMIC_SET : 0),
      be32(SetField.keyType, typeOf(key)),
      be32(SetField.keyLength, lengthOf(key)),
      be32(SetField.id, id),
      isDynamic ? bytes(SetField.timeout, timeout) : undefined,
    ]);
  }

  private newChain({ name, hook }: Chain): Request {
    return this.request(Message.newChain, Mode.create, [
      text(ChainField.name, name),
      text(ChainField.type, hook?.type),
      hook &&
        nested(ChainField.hook, [
          be32(HookField.number, HOOKS.indexOf(hook.point)),
          be32(HookField.priority, hook.priority),
        ]),
    ]);
  }

  private newRule(chain: string, rule: Rule): Request {
    const parts = [text(RuleField.chain, chain), nested(RuleField.expressions, rule.flat())];
    return this.request(Message.newRule, Mode.append, parts);
  }

  private request(message: number, mode: number, parts: Part[]): Request {
    return {
      type: (Subsystem.nftables << 8) | message,
      mode,
      parts: [nfgenmsg(NFPROTO_INET), text(NFTA_TABLE, this.name), ...parts],
    };
  }

  private send(requests: readonly Request[]): void {
    const [begin, end] = [Batch.begin, Batch.end].map((type) => ({
      type,
      mode: Mode.existing,
      parts: [nfgenmsg(0, Subsystem.nftables)],
    }));
    this.socket.batch(`change nftables table ${this.name}`, [begin, ...requests, end]);
  }
}
