import { type Address, Prefix } from '../../stack/addresses.js';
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

/** One address in one set. Two pods can be said to have it, while it passes between them. */
interface Entry {
  readonly port: number;
  readonly prefix: Prefix;
  holders: number;
}

/** The addresses of the pods that one query selects, kept up to date pod by pod. */
export class PodGroup {
  /** By port number. */
  readonly sets = new Map<number, AddressSet>();
  private readonly sizes = new Map<number, number>();
  private readonly entries = new Map<string, Entry>();
  /** The keys of each pod's entries. */
  private readonly members = new Map<string, string[]>();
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
    for (const [key, { port, prefix }] of this.wantedFor(podKey)) {
      const held = this.members.get(podKey) ?? [];
      if (held.includes(key)) continue;
      (this.entries.get(key) ?? this.addEntry(key, port, prefix)).holders++;
      this.members.set(podKey, [...held, key]);
    }
  }

  /** Removes those that it should no longer have. This cannot fail. */
  prune(podKey: string): void {
    const held = this.members.get(podKey);
    if (!held) return;
    const wanted = this.wantedFor(podKey);
    for (const key of held) {
      if (!wanted.has(key) && --this.entries.get(key)!.holders === 0) this.deleteEntry(key);
    }
    const kept = held.filter((key) => wanted.has(key));
    if (kept.length > 0) this.members.set(podKey, kept);
    else this.members.delete(podKey);
  }

  release(): void {
    for (const set of this.sets.values()) set.release();
  }

  private wantedFor(podKey: string): Map<string, Omit<Entry, 'holders'>> {
    const { directory, query } = this;
    const wanted = new Map<string, Omit<Entry, 'holders'>>();
    const identity = this.covers(namespaceOf(podKey)) && directory.identityOf(podKey);
    if (!identity || !matchesSelector(query.pods, identity.labels)) return wanted;
    const ports = query.port ? numbersOf(identity, query.port) : [ANY_PORT];
    for (const { address, instance } of directory.addressesOf(podKey, identity)) {
      if (instance !== undefined && !this.view.counts(instance, address)) continue;
      if (!this.isInBlock(address)) continue;
      const prefix = new Prefix(address);
      for (const port of ports) wanted.set(`${port} ${address.words.join()}`, { port, prefix });
    }
    return wanted;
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

  private addEntry(key: string, port: number, prefix: Prefix): Entry {
    if (!this.sets.has(port)) {
      this.sets.set(port, new AddressSet(this.memory));
      this.onPortsChange();
    }
    this.sets.get(port)!.include(prefix);
    this.sizes.set(port, (this.sizes.get(port) ?? 0) + 1);
    const entry = { port, prefix, holders: 0 };
    this.entries.set(key, entry);
    return entry;
  }

  private deleteEntry(key: string): void {
    const { port, prefix } = this.entries.get(key)!;
    const set = this.sets.get(port)!;
    set.delete(prefix);
    this.entries.delete(key);
    this.sizes.set(port, this.sizes.get(port)! - 1);
    if (port === ANY_PORT || this.sizes.get(port)! > 0) return;
    set.release();
    this.sets.delete(port);
    this.sizes.delete(port);
    this.onPortsChange();
  }
}
