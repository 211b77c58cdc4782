import { type Address, type MacAddress, Prefix } from '../../addresses.js';
import { Alarm } from '../../clock.js';
import { Drop } from '../../forwarding/drops.js';
import type { InterfaceFamily } from '../../interfaces/family.js';
import { encodeHold, HOLD } from '../../next-hops/hold.js';
import type { NextHop, NextHopPlan, NextHopType } from '../../next-hops/next-hop.js';
import { encodeUnicast, UNICAST, Unicast } from '../../next-hops/unicast.js';
import { isZoned, prefixInZone } from '../../next-hops/zone.js';
import type { RouteIdentity } from '../../routes/route.js';
import type { PuntedPacket } from '../../slow-path/punted-packet.js';
import { IcmpError } from '../icmp-errors.js';
import type { NeighbourCache } from './cache.js';

// RFC 4861 10. ARP keeps to the same, as RFC 1122 2.3.2.1 suggests with its unicast poll.
const REACHABLE_MS: number = 30_000;
const RETRANSMIT_MS: number = 1000;
const MAX_SOLICITATIONS: number = 3;
/** Between rounds of asking for a gateway that does not answer. */
const RETRY_MS: number = 5000;
const MAX_HELD_PACKETS: number = 16;
const MAX_HELD_BYTES: number = 1 << 17;

/**
 * One neighbour, and the next hop that leads to it: hold until it answers, unicast afterwards.
 * Its cached host route and every route that uses it as a gateway share that next hop.
 */
export class Neighbour implements NextHopPlan {
  station: MacAddress | undefined;
  readonly identity: string;
  readonly interfaceIndex: number;
  readonly dependsOn: InterfaceFamily;
  private nextHop: NextHop | undefined;
  private isCached: boolean = false;
  private held: PuntedPacket[] = [];
  private solicitations: number = 0;
  private readonly alarm: Alarm;

  constructor(
    private readonly cache: NeighbourCache,
    readonly address: Address,
  ) {
    this.alarm = new Alarm(cache.iff.stack.clock);
    this.dependsOn = cache.iff;
    this.interfaceIndex = cache.iff.ifl.index;
    this.identity = `neighbour ${cache.iff.serial} ${address.toString()}`;
  }

  get type(): NextHopType {
    return this.station ? UNICAST : HOLD;
  }

  get detail(): string {
    const station = this.station ? ` at ${this.station.toString()}` : '';
    return `${this.address.toString()}${station} on ${this.cache.iff.ifl.name}`;
  }

  encode(): number[] {
    const { iff } = this.cache;
    return this.station ? encodeUnicast(iff, this.station) : encodeHold(iff, this.address);
  }

  installed(nextHop: NextHop): void {
    this.nextHop = nextHop;
    this.cache.register(this);
    if (this.station) this.alarm.set(REACHABLE_MS, () => this.age());
    else this.solicit();
  }

  released(): void {
    this.nextHop = undefined;
    this.alarm.cancel();
    this.cache.unregister(this);
    this.failHeld();
  }

  /** Adds the host route that takes packets for this address past the resolve next hop. */
  addRoute(): void {
    const checkIncoming = isZoned(this.address);
    // A don't-route send resolves beneath a user route, which must go on forwarding as it did.
    const ignore = !this.cache.resolvesHere(this.address);
    this.cache.iff.table.set({ ...this.route(), nextHop: this, checkIncoming, ignore });
    this.isCached = true;
  }

  /** Unless it is a gateway too, this is the end of the neighbour. */
  deleteRoute(): void {
    if (!this.isCached) return;
    this.isCached = false;
    this.cache.iff.table.delete(this.route());
  }

  /** The packet has passed `depart`, and lacks only its link header. */
  send(packet: PuntedPacket): void {
    const { stack } = this.cache.iff;
    if (this.station) return stack.originator.resume(packet, this.nextHop!);
    this.held.push(packet);
    // RFC 4861 7.2.2: the newest packet replaces the oldest.
    while (this.held.length > MAX_HELD_PACKETS || this.heldBytes() > MAX_HELD_BYTES) {
      this.held.shift();
      stack.slowPath.drop(Drop.NeighbourQueueFull);
    }
    if (this.solicitations === 0) this.solicit();
  }

  /** `isConfirmed` says that it answered us. Hearing from it shows only that it can send. */
  learn(station: MacAddress, isConfirmed: boolean): void {
    const isNews = !this.station?.equals(station);
    if (isNews) {
      this.station = station;
      this.nextHop?.refresh();
    }
    if (!this.nextHop || !(isNews || isConfirmed)) return;
    this.solicitations = 0;
    this.alarm.set(REACHABLE_MS, () => this.age());
    for (const packet of this.held.splice(0)) this.send(packet);
  }

  private age(): void {
    const { words } = this.cache.iff.stack.memory;
    const { type, record, references } = this.nextHop!;
    const wasUsed = type === UNICAST && Atomics.exchange(words, record + Unicast.Used, 0) !== 0;
    const isGateway = references > Number(this.isCached);
    // A route may have come to cover it since it was cached.
    if (!(wasUsed || isGateway) || !this.cache.resolvesHere(this.address)) this.deleteRoute();
    if (this.nextHop) this.solicit();
  }

  private solicit(): void {
    if (this.solicitations === MAX_SOLICITATIONS) return this.giveUp();
    this.solicitations++;
    this.alarm.set(RETRANSMIT_MS, () => this.solicit());
    this.cache.solicit(this.address, this.station);
  }

  private giveUp(): void {
    this.solicitations = 0;
    this.station = undefined;
    this.nextHop!.refresh();
    this.alarm.set(RETRY_MS, () => this.solicit());
    this.failHeld();
    this.deleteRoute();
  }

  // RFC 1812 4.3.3.1, RFC 4861 7.2.2
  private failHeld(): void {
    const { originator } = this.cache.iff.stack;
    for (const packet of this.held.splice(0)) {
      originator.refuse(packet, Drop.NeighbourUnreachable, IcmpError.HostUnreachable);
    }
  }

  private heldBytes(): number {
    return this.held.reduce((bytes, packet) => bytes + packet.frame.length, 0);
  }

  private route(): RouteIdentity {
    const { interfaceIndex } = this;
    const prefix = prefixInZone(new Prefix(this.address), interfaceIndex);
    return { prefix, type: 'interface', interfaceIndex };
  }
}
