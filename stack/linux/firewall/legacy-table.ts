// The filter table of legacy iptables, which the kernel gives and takes whole, as one run of
// entries. The layouts are those of linux/netfilter_ipv4/ip_tables.h on a 64-bit machine.

import { readFileSync } from 'node:fs';
import type { IpFamily } from '../../addresses.js';
import { loadAddon } from '../addon.js';
import { hasErrorCode, ignoring } from '../errno.js';
import { ADDRESS_FAMILY } from '../netlink/attributes.js';
import type { BaseChain, ForwardChain, Hook, LinkAccept, Rule } from './chain.js';
import { encodeAccept, LegacyEntry } from './legacy-entry.js';

const native = loadAddon<{
  getSocketOption(family: number, level: number, name: number, value: Buffer): void;
  setSocketOption(
    family: number,
    level: number,
    name: number,
    value: Buffer,
    pointerOffset: number,
    pointee?: Buffer,
  ): void;
}>;

const TABLE = 'filter';
const BACK_ENDS = {
  ipv4: { level: 0, program: 'iptables-legacy', tables: 'ip_tables_names' },
  ipv6: { level: 41, program: 'ip6tables-legacy', tables: 'ip6_tables_names' },
} as const;
const Option = { getInfo: 64, getEntries: 65, replace: 64, addCounters: 65 } as const;
const Info = { hooks: 32, starts: 36, policies: 56, length: 80, size: 84 } as const;
const Entries = { length: 32, size: 40 } as const;
const Replace = {
  hooks: 32,
  count: 36,
  length: 40,
  starts: 44,
  policies: 64,
  formerCount: 84,
  formerCounters: 88,
  size: 96,
} as const;
const Counters = { count: 32, size: 40 } as const;
const COUNTER_BYTES = 16;
const HOOKS: Record<Hook, number> = { input: 1, forward: 2, output: 3 };
const READ_ATTEMPTS = 5;

/** One reading of the table. */
export class LegacyTable {
  private readonly entries: LegacyEntry[] = [];
  private readonly chains = new Map<number, Rule[]>();

  private constructor(
    private readonly family: IpFamily,
    private readonly info: Buffer,
    bytes: Buffer,
  ) {
    for (let at = 0; at < bytes.length; at += this.entries.at(-1)!.bytes.length) {
      this.entries.push(new LegacyEntry(family, bytes, at, (offset) => this.chainAt(offset)));
    }
  }

  /** Undefined where nobody uses it. Asking the kernel for it would bring it into being. */
  static read(family: IpFamily): LegacyTable | undefined {
    const { level, tables } = BACK_ENDS[family];
    const path = `/proc/thread-self/net/${tables}`;
    if (!ignoring(['ENOENT'], () => readFileSync(path, 'utf8').split('\n').includes(TABLE))) return;
    for (let attempt = 1; ; attempt++) {
      const info = named(Info.size);
      native().getSocketOption(ADDRESS_FAMILY[family], level, Option.getInfo, info);
      const length = info.readUInt32LE(Info.length);
      const answer = named(Entries.size + length);
      answer.writeUInt32LE(length, Entries.length);
      try {
        native().getSocketOption(ADDRESS_FAMILY[family], level, Option.getEntries, answer);
        return new LegacyTable(family, info, answer.subarray(Entries.size));
      } catch (error) {
        // The table changed between the two calls.
        if (!hasErrorCode(error, 'EAGAIN') || attempt === READ_ATTEMPTS) throw error;
      }
    }
  }

  /** To edit it, hold iptables' lock from before the table is read. */
  get forward(): ForwardChain {
    return {
      ...this.baseChain('forward'),
      hasSibling: (name) => this.entries.some(({ heading }) => heading === name),
      edit: (removed, added, before) => this.editForward(removed, added, before),
    };
  }

  baseChains(): BaseChain[] {
    return (Object.keys(HOOKS) as Hook[]).map((hook) => this.baseChain(hook));
  }

  private baseChain(hook: Hook): BaseChain {
    const { program } = BACK_ENDS[this.family];
    const [start, end] = [Info.starts, Info.policies].map((field) => this.offsetOf(field, hook));
    const rules = this.entries.filter(({ offset }) => offset >= start && offset < end);
    return {
      program,
      description: `${hook.toUpperCase()} of ${program}`,
      hook,
      families: [this.family],
      policy: this.entryAt(end).verdict.kind === 'drop' ? 'drop' : 'accept',
      rules: () => rules,
    };
  }

  private offsetOf(field: number, hook: Hook): number {
    return this.info.readUInt32LE(field + HOOKS[hook] * 4);
  }

  private entryAt(offset: number): LegacyEntry {
    return this.entries.find((entry) => entry.offset === offset)!;
  }

  private chainAt(offset: number): readonly Rule[] {
    if (!this.chains.has(offset)) {
      const rest = this.entries.slice(this.entries.indexOf(this.entryAt(offset)));
      const end = rest.findIndex(({ heading }) => heading !== undefined);
      this.chains.set(offset, rest.slice(0, end));
    }
    return this.chains.get(offset)!;
  }

  private editForward(removed: readonly Rule[], added: readonly LinkAccept[], before?: Rule): void {
    const end = this.offsetOf(Info.policies, 'forward');
    const successor = before ?? this.entryAt(end);
    const encoded = added.map((accept) => encodeAccept(this.family, accept));
    const next = this.entries.flatMap((entry) => [
      ...(entry === successor ? encoded : []),
      ...(removed.includes(entry) ? [] : [entry]),
    ]);
    const bytesOf = (each: LegacyEntry | Buffer): Buffer => ('judge' in each ? each.bytes : each);
    const length = next.reduce((sum, each) => sum + bytesOf(each).length, 0);
    // Nothing jumps into a built-in chain, so only what follows this one's rules has moved.
    const growth = length - this.info.readUInt32LE(Info.length);
    const shift = (offset: number): number => (offset >= end ? offset + growth : offset);

    const request = named(Replace.size + length);
    this.info.copy(request, Replace.hooks, Info.hooks, Info.starts);
    request.writeUInt32LE(next.length, Replace.count);
    request.writeUInt32LE(length, Replace.length);
    request.writeUInt32LE(this.entries.length, Replace.formerCount);
    for (const [hook, number] of Object.entries(HOOKS) as [Hook, number][]) {
      const start = this.offsetOf(Info.starts, hook);
      request.writeUInt32LE(hook === 'forward' ? start : shift(start), Replace.starts + number * 4);
      const policy = shift(this.offsetOf(Info.policies, hook));
      request.writeUInt32LE(policy, Replace.policies + number * 4);
    }
    let offset = 0;
    for (const each of next) {
      const bytes = 'judge' in each ? each.movedTo(offset, shift) : each;
      offset += bytes.copy(request, Replace.size + offset);
    }
    const former = Buffer.alloc(this.entries.length * COUNTER_BYTES);
    this.set(Option.replace, request, Replace.formerCounters, former);
    this.restoreCounters(next, former);
  }

  /** A new table counts from zero. */
  private restoreCounters(next: readonly unknown[], former: Buffer): void {
    const positions = new Map<unknown, number>(this.entries.map((entry, i) => [entry, i]));
    const request = named(Counters.size + next.length * COUNTER_BYTES);
    request.writeUInt32LE(next.length, Counters.count);
    for (const [i, each] of next.entries()) {
      if (!positions.has(each)) continue;
      const from = positions.get(each)! * COUNTER_BYTES;
      former.copy(request, Counters.size + i * COUNTER_BYTES, from, from + COUNTER_BYTES);
    }
    this.set(Option.addCounters, request);
  }

  private set(option: number, value: Buffer, pointerOffset: number = -1, pointee?: Buffer): void {
    const [family, { level }] = [ADDRESS_FAMILY[this.family], BACK_ENDS[this.family]];
    native().setSocketOption(family, level, option, value, pointerOffset, pointee);
  }
}

/** Every request starts with the table's name. */
function named(size: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.write(TABLE);
  return bytes;
}
