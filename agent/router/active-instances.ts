import type { RoutingInstance as StackInstance } from '../../stack/routes/instances.js';
import {
  DEFAULT_INSTANCE,
  instanceId,
  RoutingInstance,
} from '../resources/kinds/routing-instance.js';
import { InstanceIndexes } from './instance-indexes.js';
import type { NodeRouter } from './node-router.js';

/** Holds the host link, and a route to every pod. No object's name can have an underscore. */
export const HOST_INSTANCE = '_host';

/** The instance in which one cut-off pod interface sits alone. */
export function isolationOf(device: string): string {
  return `_isolated-${device}`;
}

export interface ActiveInstance {
  readonly name: string;
  /** Its `instanceId` or, if it has no object, its name. */
  readonly id: string;
  /** `default` counts as a tenant. */
  readonly role: 'tenant' | 'host' | 'isolation';
  readonly routing: StackInstance;
}

/**
 * The instances that have tables, routes and a tunnel on this node: those that exist, and that
 * something here demands. One that ends takes its iffs with it, and emits `instance`.
 */
export class ActiveInstances {
  private readonly active = new Map<string, ActiveInstance>();
  private readonly demands = new Map<string, readonly string[]>();
  private readonly holders = new Map<string, Set<string>>();
  private readonly borrowers = new Set<string>();
  private readonly withSenders = new Set<string>();
  private readonly indexes: InstanceIndexes;

  constructor(private readonly router: NodeRouter) {
    this.indexes = new InstanceIndexes(router.config.stateDir);
  }

  get(name: string): ActiveInstance | undefined {
    return this.active.get(name);
  }

  names(): IterableIterator<string> {
    return this.active.keys();
  }

  /** For use once a site is known: from then on the host instance is always active. */
  get host(): StackInstance {
    const instance = this.get(HOST_INSTANCE);
    if (!instance) throw new Error('the host instance is not in place yet');
    return instance.routing;
  }

  /**
   * Makes `names` all the instances that `holder` needs. Those that exist are active when this
   * returns. One that nobody needs any more ends a moment later, so a hand-over does not disturb it.
   */
  demand(holder: string, names: readonly string[]): void {
    const former = this.demands.get(holder) ?? [];
    if (names.length > 0) this.demands.set(holder, names);
    else this.demands.delete(holder);
    for (const name of former.filter((each) => !names.includes(each))) {
      const holders = this.holders.get(name)!;
      holders.delete(holder);
      if (holders.size === 0) this.holders.delete(name);
      this.router.events.emit('demand', name);
    }
    for (const name of names.filter((each) => !former.includes(each))) {
      this.holders.set(name, (this.holders.get(name) ?? new Set<string>()).add(holder));
      this.router.events.emit('demand', name);
    }
    for (const name of names) this.refresh(name);
    if (!this.borrowers.has(holder)) for (const name of [...former, ...names]) this.recount(name);
  }

  /** Like `demand`, for a holder that only passes packets from other instances through these. */
  borrow(holder: string, names: readonly string[]): void {
    this.borrowers.add(holder);
    this.demand(holder, names);
    if (names.length === 0) this.borrowers.delete(holder);
  }

  /** Whether flows begin in this tenant instance here. If only such instances borrow, all can end. */
  hasSenders(name: string): boolean {
    return this.withSenders.has(name) && this.get(name)?.role === 'tenant';
  }

  holdersOf(name: string): ReadonlySet<string> {
    return this.holders.get(name) ?? new Set();
  }

  /** Starts, ends or replaces the instance of this name, as its demand and its object require. */
  refresh(name: string): void {
    const id = this.holders.has(name) ? this.idOf(name) : undefined;
    const current = this.active.get(name);
    if (current?.id === id) return;
    if (current) this.end(current);
    if (id !== undefined) this.start(name, id);
  }

  /** Frees the indexes that an earlier process left, and that nothing has asked for again. */
  sweep(): void {
    const inUse = new Set([...this.active.values()].map(({ id }) => id));
    this.indexes.free((id) => !inUse.has(id));
  }

  private recount(name: string): void {
    const hasSenders = [...this.holdersOf(name)].some((holder) => !this.borrowers.has(holder));
    if (hasSenders === this.withSenders.has(name)) return;
    if (hasSenders) this.withSenders.add(name);
    else this.withSenders.delete(name);
    this.router.events.emit('senders', name);
  }

  private idOf(name: string): string | undefined {
    if (name === DEFAULT_INSTANCE || name.startsWith('_')) return name;
    const object = this.router.store.get(RoutingInstance, name);
    return object && instanceId(object.metadata);
  }

  private start(name: string, id: string): void {
    const { instances } = this.router.stack;
    const routing =
      name === DEFAULT_INSTANCE ? instances.default : instances.add(name, this.indexes.assign(id));
    const role = name === HOST_INSTANCE ? 'host' : name.startsWith('_') ? 'isolation' : 'tenant';
    this.active.set(name, { name, id, role, routing });
    this.router.events.emit('instance', name);
  }

  private end({ name, id, routing }: ActiveInstance): void {
    for (const iff of routing.users) iff.remove();
    if (name !== DEFAULT_INSTANCE) this.router.stack.instances.remove(routing);
    this.active.delete(name);
    this.router.events.emit('instance', name);
    this.indexes.free((each) => each === id);
  }
}
