import { Prefix } from '../../stack/addresses.js';
import { AddressSet } from '../../stack/filters/address-set.js';
import type { TableMemory } from '../../stack/memory/table-memory.js';
import { namespaceOf, type PodDirectory } from './pod-directory.js';
import { type IpBlock, PodGroup, type PodQuery } from './pod-group.js';
import type { TenantView } from './tenant-view.js';

/** Keeps alive the sets that one compiled version of one pod's filters uses. */
export class Lease {
  readonly returns: (() => void)[] = [];

  /** `onOutdated` hears when a named port gains or loses a number, which takes other rules. */
  constructor(readonly onOutdated: () => void) {}

  end(): void {
    for (const giveBack of this.returns.splice(0)) giveBack();
  }
}

/** Values that exist once each, for as long as a lease holds them. */
class Pool<T extends { release(): void }> {
  private readonly entries = new Map<string, { value: T; leases: Set<Lease> }>();

  constructor(private readonly onDrop?: (value: T) => void) {}

  take(lease: Lease, key: string, create: (leases: ReadonlySet<Lease>) => T): T {
    if (!this.entries.has(key)) {
      const leases = new Set<Lease>();
      this.entries.set(key, { value: create(leases), leases });
    }
    const { value, leases } = this.entries.get(key)!;
    if (leases.has(lease)) return value;
    leases.add(lease);
    lease.returns.push(() => {
      leases.delete(lease);
      if (leases.size > 0) return;
      this.entries.delete(key);
      value.release();
      this.onDrop?.(value);
    });
    return value;
  }
}

/** No namespace has this name. */
const BY_SELECTOR = '*';

function scopeOf({ query: { namespaces } }: PodGroup): string {
  return typeof namespaces === 'string' ? namespaces : BY_SELECTOR;
}

/** The address sets of this node's filters. Equal peers share one, across policies and pods. */
export class PeerSets {
  private readonly blocks = new Pool<AddressSet>();
  private readonly groups = new Pool<PodGroup>((group) => this.unlist(group));
  private readonly groupsByScope = new Map<string, Set<PodGroup>>();

  constructor(
    private readonly memory: TableMemory,
    private readonly directory: PodDirectory,
  ) {}

  block(lease: Lease, { cidr, except }: IpBlock): AddressSet {
    return this.fixed(lease, [cidr], except);
  }

  prefixes(lease: Lease, prefixes: readonly Prefix[]): AddressSet {
    return this.fixed(lease, prefixes.map(String), []);
  }

  /** By port number. The sets are complete when this returns. */
  pods(lease: Lease, query: PodQuery, view: TenantView): ReadonlyMap<number, AddressSet> {
    const create = (leases: ReadonlySet<Lease>): PodGroup => {
      const outdate = (): void => leases.forEach((each) => each.onOutdated());
      const group = new PodGroup(this.memory, this.directory, query, view, outdate);
      const scope = scopeOf(group);
      this.groupsByScope.set(scope, (this.groupsByScope.get(scope) ?? new Set()).add(group));
      return group;
    };
    return this.groups.take(lease, JSON.stringify(query) + view.key, create).sets;
  }

  mayConcern(podKey: string): boolean {
    return this.groupsByScope.has(BY_SELECTOR) || this.groupsByScope.has(namespaceOf(podKey));
  }

  /** Throws if the table has no room for the pod, which then is left out of some sets. */
  update(podKey: string): void {
    const groups = [namespaceOf(podKey), BY_SELECTOR].flatMap((scope) => [
      ...(this.groupsByScope.get(scope) ?? []),
    ]);
    // Additions first: a pod that moves between two allowed groups must keep its connections.
    try {
      for (const group of groups) group.admit(podKey);
    } finally {
      for (const group of groups) group.prune(podKey);
    }
  }

  private fixed(lease: Lease, included: readonly string[], holes: readonly string[]): AddressSet {
    return this.blocks.take(lease, `${included.join()} ${holes.join()}`, () => {
      const set = new AddressSet(this.memory);
      try {
        for (const prefix of included) set.include(Prefix.parse(prefix));
        for (const hole of holes) set.exclude(Prefix.parse(hole));
      } catch (error) {
        set.release();
        throw error;
      }
      return set;
    });
  }

  private unlist(group: PodGroup): void {
    const groups = this.groupsByScope.get(scopeOf(group))!;
    groups.delete(group);
    if (groups.size === 0) this.groupsByScope.delete(scopeOf(group));
  }
}
