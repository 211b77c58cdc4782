// The (S,G) routes of one instance: a cache beneath its resolve routes, as neighbours are.

import { type Address, Prefix } from '../../addresses.js';
import { Alarm } from '../../clock.js';
import { Drop } from '../../forwarding/drops.js';
import { multicastGroup, MulticastList, multicastList } from '../../next-hops/multicast.js';
import type { NextHop, NextHopPlan } from '../../next-hops/next-hop.js';
import type { RoutingInstance } from '../../routes/instances.js';
import { pairKey } from '../../routes/route-key.js';
import type { RouteIdentity } from '../../routes/route.js';
import type { PuntedPacket } from '../../slow-path/punted-packet.js';
import type { Stack } from '../../stack.js';
import { isRoutableGroup } from './groups.js';
import type { Interests } from './interests.js';
import type { MulticastLink } from './link.js';

/** An entry goes when it has been idle for this long, or up to twice that. */
const SWEEP_MS: number = 10_000;

interface Entry {
  readonly source: Address;
  readonly group: Address;
  readonly incoming: MulticastLink;
  list?: NextHop;
}

export class ForwardingCache {
  /** By group, and then by source. */
  private readonly entries: Map<string, Map<string, Entry>> = new Map();
  private readonly byLink: Map<MulticastLink, Set<Entry>> = new Map();
  private readonly sweeper: Alarm;

  constructor(
    private readonly stack: Stack,
    private readonly instance: RoutingInstance,
    private readonly listeners: Interests<MulticastLink>,
  ) {
    this.sweeper = new Alarm(stack.clock);
  }

  /** For a packet that reached the resolve next hop. */
  resolve(packet: PuntedPacket, incoming: MulticastLink): void {
    const { slowPath, originator } = this.stack;
    const { source, destination: group } = packet;
    if (!isRoutableGroup(group)) return slowPath.drop(Drop.BeyondScope);
    if (!this.leadsBack(source, incoming)) return slowPath.drop(Drop.WrongInterface);
    let entry = this.entries.get(group.toString())?.get(source.toString());
    if (entry && entry.incoming !== incoming) this.delete(entry);
    if (entry?.incoming !== incoming) {
      const count = this.byLink.get(incoming)?.size ?? 0;
      if (count >= incoming.quota) return slowPath.drop(Drop.GroupTableFull);
      entry = { source, group, incoming };
      this.add(entry);
    }
    // Not by the route: our own sockets had the packet on its way here.
    originator.forward(packet, incoming.iff, entry.list!);
  }

  /** Call when a group's listeners have changed. */
  refresh(group: Address): void {
    for (const entry of this.entries.get(group.toString())?.values() ?? []) {
      this.stack.slowPath.attempt(() => this.install(entry));
    }
  }

  forget(incoming: MulticastLink): void {
    for (const entry of this.byLink.get(incoming) ?? []) this.delete(entry);
  }

  /** The reverse path check: the unicast route to the source must use the packet's own link. */
  private leadsBack(source: Address, { iff }: MulticastLink): boolean {
    const usesLink = ({ plan, members }: NextHop): boolean =>
      plan.interfaceIndex === iff.ifl.index || members.some(usesLink);
    const route = iff.table.find(new Prefix(source));
    return route !== undefined && usesLink(route.nextHop);
  }

  private add(entry: Entry): void {
    const { source, group, incoming } = entry;
    this.install(entry);
    const sources = this.entries.get(group.toString()) ?? new Map<string, Entry>();
    this.entries.set(group.toString(), sources.set(source.toString(), entry));
    this.byLink.set(incoming, (this.byLink.get(incoming) ?? new Set<Entry>()).add(entry));
    if (!this.sweeper.isSet) this.sweeper.set(SWEEP_MS, () => this.sweep());
  }

  private install(entry: Entry): void {
    const { source, group, incoming } = entry;
    // Nothing goes back by the iff that it came from, so peers do not relay for each other.
    const outgoing = this.listeners
      .in(group)
      .filter(([link, filter]) => link.iff !== incoming.iff && filter.admits(source.toString()))
      .map(([link]) => link.nextHopTo(group));
    const name = `${this.instance.serial} ${source.toString()} ${group.toString()}`;
    const list: NextHopPlan = {
      ...multicastList(name, outgoing),
      installed: (nextHop) => (entry.list = nextHop),
    };
    this.stack.nextHops.update(list);
    const isOurs = this.stack.multicast.localGroups.has(this.instance, group);
    const nextHop = isOurs ? multicastGroup(list) : list;
    incoming.iff.table.set({ ...routeOf(entry), nextHop, checkIncoming: true });
  }

  private delete(entry: Entry): void {
    const { source, group, incoming } = entry;
    incoming.iff.table.delete(routeOf(entry));
    const sources = this.entries.get(group.toString())!;
    sources.delete(source.toString());
    if (sources.size === 0) this.entries.delete(group.toString());
    const siblings = this.byLink.get(incoming)!;
    siblings.delete(entry);
    if (siblings.size === 0) this.byLink.delete(incoming);
    if (this.byLink.size === 0) this.sweeper.cancel();
  }

  private sweep(): void {
    const { words } = this.stack.memory;
    this.sweeper.set(SWEEP_MS, () => this.sweep());
    for (const entries of this.byLink.values()) {
      for (const entry of entries) {
        const wasUsed = Atomics.exchange(words, entry.list!.record + MulticastList.Used, 0) !== 0;
        if (!wasUsed || !this.leadsBack(entry.source, entry.incoming)) this.delete(entry);
      }
    }
  }
}

function routeOf({ source, group, incoming }: Entry): RouteIdentity {
  const interfaceIndex = incoming.iff.ifl.index;
  return { prefix: pairKey(group, source), type: 'interface', interfaceIndex };
}
