import { Address, Prefix } from '../../stack/addresses.js';
import { AddressSet } from '../../stack/filters/address-set.js';
import type { TableMemory } from '../../stack/memory/table-memory.js';
import { type LabelSelector, matchesSelector } from '../resources/label-selector.js';
import { type NamedPort, numbersOf } from './named-ports.js';
import { namespaceOf, type PodDirectory } from './pod-directory.js';
import type { TenantView } from './tenant-view.js';

export interface IpBlock {
  readonly cidr: string;
  readonly except: readonly string[];
}

export interface PodQuery {
  /** One by its name, or all that a selector matches. */
  readonly namespaces: string | LabelSelector;
  readonly pods: LabelSelector;
  readonly within?: IpBlock;
  /** Sorts the pods by the number that each gives this port. */
  readonly port?: NamedPort;
}

/** Where the pods are kept if the query names no port. */
export const ANY_PORT = 0;

/** One address in one set, as text, because a group can have 300,000 of them. */
type Entry = string;

function entryFor(port: number, { words }: Address): Entry {
  return [port, ...words].join();
}

function readEntry(entry: Entry): { port: number; prefix: Prefix } {
  const [port, ...words] = entry.split(',').map(Number);
  return { port, prefix: new Prefix(new Address(words)) };
}

/** The addresses of the pods that one query selects, kept up to date pod by pod. */
export class PodGroup {
  /** By port number. */
  readonly sets = new Map<number, AddressSet>();
  private readonly sizes = new Map<number, number>();
  /** How many pods have each entry. Two can be said to, while an address passes between them. */
  private readonly holders = new Map<Entry, number>();
  private readonly members = new Map<string, Entry[]>();
  private readonly block?: { cidr: Prefix; except: Prefix[] };

  constructor(
    private readonly memory: TableMemory,
    private readonly directory: PodDirectory,
    readonly query: PodQuery,
    private readonly view: TenantView,
    private readonly onPortsChange: () => void,
  ) {
    const { within, port, namespaces } = query;
    this.block = within && {
      cidr: Prefix.parse(within.cidr),
      except: within.except.map((text) => Prefix.parse(text)),
    };
    try {
      if (!port) this.sets.set(ANY_PORT, new AddressSet(memory));
      for (const name of typeof namespaces === 'string' ? [namespaces] : directory.namespaces()) {
        if (this.covers(name)) for (const podKey of directory.podsIn(name)) this.admit(podKey);
      }
    } catch (error) {
      this.release();
      throw error;
    }
  }

  /** Adds the addresses that the pod should have here. Throws if the table is full. */
  admit(podKey: string): void {
    for (const entry of this.wantedFor(podKey)) {
      const held = this.members.get(podKey) ?? [];
      if (held.includes(entry)) continue;
      this.hold(entry);
      this.members.set(podKey, held.concat(entry));
    }
  }

  /** Removes those that it should no longer have. This cannot fail. */
  prune(podKey: string): void {
    const held = this.members.get(podKey);
    if (!held) return;
    const wanted = this.wantedFor(podKey);
    for (const entry of held) if (!wanted.includes(entry)) this.letGo(entry);
    const kept = held.filter((entry) => wanted.includes(entry));
    if (kept.length > 0) this.members.set(podKey, kept);
    else this.members.delete(podKey);
  }

  release(): void {
    for (const set of this.sets.values()) set.release();
  }

  private wantedFor(podKey: string): Entry[] {
    const { directory, query, view } = this;
    const identity = this.covers(namespaceOf(podKey)) && directory.identityOf(podKey);
    if (!identity || !matchesSelector(query.pods, identity.labels)) return [];
    const ports = query.port ? numbersOf(identity, query.port) : [ANY_PORT];
    return directory
      .addressesOf(podKey, identity)
      .filter(({ address, instance }) => instance === undefined || view.counts(instance, address))
      .filter(({ address }) => this.isInBlock(address))
      .flatMap(({ address }) => ports.map((port) => entryFor(port, address)));
  }

  private covers(namespace: string): boolean {
    const { namespaces } = this.query;
    if (typeof namespaces === 'string') return namespaces === namespace;
    const labels = this.directory.namespaceLabels(namespace);
    return labels !== undefined && matchesSelector(namespaces, labels);
  }

  private isInBlock(address: Address): boolean {
    const { block } = this;
    if (!block) return true;
    return block.cidr.contains(address) && !block.except.some((hole) => hole.contains(address));
  }

  private hold(entry: Entry): void {
    const holders = this.holders.get(entry) ?? 0;
    if (holders === 0) this.include(readEntry(entry));
    this.holders.set(entry, holders + 1);
  }

  private letGo(entry: Entry): void {
    const others = this.holders.get(entry)! - 1;
    if (others > 0) return void this.holders.set(entry, others);
    this.holders.delete(entry);
    this.delete(readEntry(entry));
  }

  private include({ port, prefix }: ReturnType<typeof readEntry>): void {
    if (!this.sets.has(port)) {
      this.sets.set(port, new AddressSet(this.memory));
      this.onPortsChange();
    }
    this.sets.get(port)!.include(prefix);
    this.sizes.set(port, (this.sizes.get(port) ?? 0) + 1);
  }

  private delete({ port, prefix }: ReturnType<typeof readEntry>): void {
    const set = this.sets.get(port)!;
    set.delete(prefix);
    this.sizes.set(port, this.sizes.get(port)! - 1);
    if (port === ANY_PORT || this.sizes.get(port)! > 0) return;
    set.release();
    this.sets.delete(port);
    this.sizes.delete(port);
    this.onPortsChange();
  }
}
