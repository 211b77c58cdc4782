import { type Address, type MacAddress, Prefix } from '../../addresses.js';
import { Drop } from '../../forwarding/drops.js';
import type { InterfaceFamily } from '../../interfaces/family.js';
import { RESOLVE } from '../../next-hops/resolve.js';
import { prefixInZone } from '../../next-hops/zone.js';
import type { PuntedPacket } from '../../slow-path/punted-packet.js';
import { Neighbour } from './neighbour.js';
import type { PeerFollower } from './peer-follower.js';

const MAX_NEIGHBOURS: number = 4096;
/** A scan of an empty subnet must not crowd out the neighbours that exist (RFC 6583 4). */
const MAX_UNRESOLVED: number = 256;

/** ARP or ND: asks for `target`, of the station where it was last seen or else of everyone. */
export type Solicit = (iff: InterfaceFamily, target: Address, station?: MacAddress) => void;

/** The neighbours of one iff. The packet path sees them as host routes beneath a resolve route. */
export class NeighbourCache {
  /** Addresses that we are about to take, and what to do if someone else has one. */
  readonly tentative: Map<string, () => void> = new Map();
  /** For a point-to-point link whose far end may change its station address. */
  follower: PeerFollower | undefined;
  private readonly neighbours: Map<string, Neighbour> = new Map();

  constructor(readonly iff: InterfaceFamily) {}

  all(): IterableIterator<Neighbour> {
    return this.neighbours.values();
  }

  find(address: Address): Neighbour | undefined {
    return this.neighbours.get(address.toString());
  }

  /** A new neighbour does nothing until a route uses it. */
  at(address: Address): Neighbour {
    return this.find(address) ?? new Neighbour(this, address);
  }

  /** For a packet that reached the resolve next hop. */
  resolve(address: Address, packet: PuntedPacket): void {
    const { stack } = this.iff;
    const known = this.find(address);
    if (!known && !this.hasRoomToAsk()) return stack.slowPath.drop(Drop.NeighbourTableFull);
    const neighbour = known ?? new Neighbour(this, address);
    neighbour.addRoute();
    neighbour.send(packet);
  }

  /** A station that asks for us is about to send, and we will want to reply (RFC 826). */
  learnFromRequest(address: Address, station: MacAddress): void {
    const known = this.find(address);
    if (known) return known.learn(station, false);
    if (this.neighbours.size >= MAX_NEIGHBOURS || !this.resolvesHere(address)) return;
    const neighbour = new Neighbour(this, address);
    neighbour.learn(station, false);
    this.iff.stack.slowPath.attempt(() => neighbour.addRoute());
  }

  /** Another station has this address, or is about to take it. */
  noteClaim(address: Address): void {
    this.tentative.get(address.toString())?.();
  }

  /** Withdraws the cached routes: all, or those that no resolve route covers any longer. */
  flush(which: 'all' | 'off-link'): void {
    for (const neighbour of this.neighbours.values()) {
      if (which === 'all' || !this.resolvesHere(neighbour.address)) neighbour.deleteRoute();
    }
  }

  solicit(target: Address, station?: MacAddress): void {
    if (this.iff.isUp) this.iff.type.solicit?.(this.iff, target, station);
  }

  register(neighbour: Neighbour): void {
    this.neighbours.set(neighbour.address.toString(), neighbour);
  }

  unregister(neighbour: Neighbour): void {
    this.neighbours.delete(neighbour.address.toString());
  }

  /** Otherwise a station could attract the traffic for any address, just by claiming it. */
  resolvesHere(address: Address): boolean {
    const { ifl, table } = this.iff;
    for (const route of table.covering(prefixInZone(new Prefix(address), ifl.index))) {
      if (!route.forwarding || route.nextHop.plan === this.find(address)) continue;
      return route.nextHop.type === RESOLVE && route.nextHop.plan.dependsOn === this.iff;
    }
    return false;
  }

  private hasRoomToAsk(): boolean {
    let unresolved = 0;
    for (const { station } of this.neighbours.values()) if (!station) unresolved++;
    return unresolved < MAX_UNRESOLVED && this.neighbours.size < MAX_NEIGHBOURS;
  }
}
