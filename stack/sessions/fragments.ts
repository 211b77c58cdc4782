// Only a datagram's first fragment shows its ports, and it may arrive last. This remembers the ports
// for the others, and holds those that come early. The kernel hashes every fragment of a datagram
// to one worker, so none of it is shared.

import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import { ipInput } from '../forwarding/input.js';
import { Fragment } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { mixHash } from '../memory/hash-table.js';
import { NONE } from '../memory/layout.js';
import { IPV4 } from '../protocols/ipv4/layer.js';
import { IPV6 } from '../protocols/ipv6/layer.js';
import { datagramOf } from './identification.js';
import { Tuple } from './layout.js';
import { copyWords, inInstance, sameWords } from './tuple.js';

/** What the fragments of one datagram share (RFC 791 3.2, RFC 8200 4.5), then what we note of it. */
const enum Datagram {
  Addresses = 0,
  Identification = 8,
  InterfaceIndex,
  FamilySlot,
  KeySize,
  Until = KeySize,
  /** Of one whose first fragment has passed. */
  Ports,
  Scope,
  /** Of a held fragment. */
  Length = Ports,
  /** The iff record that its first fragment came by in this batch, or NONE until then. */
  Family,
  /** Where `holdings` counts it. */
  Sender,
  Link,
  Size = 16,
}

const REMEMBERED: number = 4096;
const HELD: number = 256;
/** Enough for a 64 KiB datagram sent backwards. */
const HELD_PER_SENDER: number = 64;
/** Senders are counted by hash in the first half of `holdings`, and interfaces in the second. */
const HOLDERS: number = 4096;
const MAX_HELD_BYTES: number = 9216;
const PATIENCE_MS: number = 2000;

export class FragmentTracker {
  private readonly key: Int32Array = new Int32Array(Datagram.KeySize);
  private readonly remembered: Int32Array = new Int32Array(REMEMBERED * Datagram.Size);
  private readonly held: Int32Array = new Int32Array(HELD * Datagram.Size);
  private readonly heldBytes: Uint8Array = new Uint8Array(HELD * MAX_HELD_BYTES);
  private readonly holdings: Int32Array = new Int32Array(2 * HOLDERS);
  private heldCount: number = 0;
  private dueCount: number = 0;

  constructor(
    private readonly path: Forwarder,
    private readonly seed: number,
  ) {}

  /** Completes a fragment's `arrived` tuple. Returns false if it is held or dropped instead. */
  identify(packet: Packet): boolean {
    const { remembered, key } = this;
    const { arrived } = packet.flow;
    const entry = (this.loadKey(packet) & (REMEMBERED - 1)) * Datagram.Size;
    if (packet.fragment === Fragment.First) {
      copyWords(key, 0, remembered, entry, Datagram.KeySize);
      remembered[entry + Datagram.Until] = this.path.now + PATIENCE_MS;
      remembered[entry + Datagram.Ports] = arrived[Tuple.Ports];
      remembered[entry + Datagram.Scope] = arrived[Tuple.Scope];
      if (this.heldCount > 0) this.markDue(packet.family);
      return true;
    }
    if (!this.isCurrent(remembered, entry) || !this.hasKey(remembered, entry)) {
      this.hold(packet);
      return false;
    }
    arrived[Tuple.Ports] = remembered[entry + Datagram.Ports];
    // Only the protocol is the first fragment's: the interface may have changed instance since.
    arrived[Tuple.Scope] = inInstance(remembered[entry + Datagram.Scope], packet.instance);
    return true;
  }

  /** At the end of a batch, sends the fragments whose first has come on their way. */
  release(): void {
    for (let slot = 0; this.dueCount > 0; slot = (slot + 1) % HELD) {
      const entry = slot * Datagram.Size;
      if (this.held[entry + Datagram.Family] !== NONE) this.resume(slot);
    }
  }

  /** For those with the key that is loaded. The iff record that they came by may be gone. */
  private markDue(family: number): void {
    const { held } = this;
    for (let entry = 0; entry < held.length; entry += Datagram.Size) {
      const isWaiting =
        held[entry + Datagram.Length] !== 0 && held[entry + Datagram.Family] === NONE;
      if (!isWaiting || !this.hasKey(held, entry) || !this.isCurrent(held, entry)) continue;
      held[entry + Datagram.Family] = family;
      this.dueCount++;
    }
  }

  private resume(slot: number): void {
    const { held, path } = this;
    const entry = slot * Datagram.Size;
    const family = held[entry + Datagram.Family];
    const length = held[entry + Datagram.Length];
    const packet = path.spareFor(path.batch[0]);
    for (let i = 0; i < length; i++) {
      packet.bytes[packet.network + i] = this.heldBytes[slot * MAX_HELD_BYTES + i];
    }
    packet.end = packet.network + length;
    packet.interfaceIndex = held[entry + Datagram.InterfaceIndex];
    packet.lookups = 0;
    this.vacate(entry);
    const layer = held[entry + Datagram.FamilySlot] === IPV4.slot ? IPV4 : IPV6;
    if (ipInput(path, packet, family, layer)) path.trackAndRoute(packet);
  }

  private hold(packet: Packet): void {
    const { held, holdings, key, path } = this;
    const sender = this.senderOf(packet);
    const link = HOLDERS + (packet.interfaceIndex & (HOLDERS - 1));
    const length = packet.networkLength;
    this.expire();
    const fits = holdings[sender] < HELD_PER_SENDER && length <= MAX_HELD_BYTES;
    const slot = fits ? this.slotFor(this.loadOf(link, sender)) : -1;
    if (slot < 0) return path.drop(packet, Drop.OrphanFragment);
    const entry = slot * Datagram.Size;
    copyWords(key, 0, held, entry, Datagram.KeySize);
    held[entry + Datagram.Until] = path.now + PATIENCE_MS;
    held[entry + Datagram.Length] = length;
    held[entry + Datagram.Sender] = sender;
    held[entry + Datagram.Link] = link;
    for (let i = 0; i < length; i++) {
      this.heldBytes[slot * MAX_HELD_BYTES + i] = packet.bytes[packet.network + i];
    }
    holdings[sender]++;
    holdings[link]++;
    this.heldCount++;
  }

  private senderOf({ flow, layer, interfaceIndex }: Packet): number {
    let hash = mixHash(this.seed, interfaceIndex);
    for (let i = 0; i < layer.addressWords; i++) {
      hash = mixHash(hash, flow.arrived[layer.addressWords + i]);
    }
    return (hash >>> 8) & (HOLDERS - 1);
  }

  /** Interfaces are compared first, so that made-up sources gain nothing from another link. */
  private loadOf(link: number, sender: number): number {
    return this.holdings[link] * HELD + this.holdings[sender];
  }

  /** A vacant slot or, failing that, one of whoever holds most, if that is more than `load`. */
  private slotFor(load: number): number {
    const { held } = this;
    let victim = -1;
    let most = load;
    for (let slot = 0; slot < HELD; slot++) {
      const entry = slot * Datagram.Size;
      if (held[entry + Datagram.Length] === 0) return slot;
      const theirs = this.loadOf(held[entry + Datagram.Link], held[entry + Datagram.Sender]);
      if (theirs <= most) continue;
      victim = slot;
      most = theirs;
    }
    if (victim >= 0) this.abandon(victim * Datagram.Size);
    return victim;
  }

  private expire(): void {
    const { held } = this;
    for (let entry = 0; entry < held.length; entry += Datagram.Size) {
      if (held[entry + Datagram.Length] !== 0 && !this.isCurrent(held, entry)) this.abandon(entry);
    }
  }

  private abandon(entry: number): void {
    this.vacate(entry);
    this.path.counters.dropped(Drop.OrphanFragment, 1);
  }

  private vacate(entry: number): void {
    const { held } = this;
    if (held[entry + Datagram.Family] !== NONE) this.dueCount--;
    held[entry + Datagram.Family] = NONE;
    held[entry + Datagram.Length] = 0;
    this.holdings[held[entry + Datagram.Sender]]--;
    this.holdings[held[entry + Datagram.Link]]--;
    this.heldCount--;
  }

  /** Returns the key's hash. */
  private loadKey(packet: Packet): number {
    const { key } = this;
    copyWords(packet.flow.arrived, Tuple.Addresses, key, Datagram.Addresses, Tuple.Ports);
    key[Datagram.Identification] = datagramOf(packet);
    key[Datagram.InterfaceIndex] = packet.interfaceIndex;
    key[Datagram.FamilySlot] = packet.layer.slot;
    let hash = this.seed;
    for (let i = 0; i < Datagram.KeySize; i++) hash = mixHash(hash, key[i]);
    return hash;
  }

  private hasKey(entries: Int32Array, entry: number): boolean {
    return sameWords(entries, entry, this.key, 0, Datagram.KeySize);
  }

  private isCurrent(entries: Int32Array, entry: number): boolean {
    return (entries[entry + Datagram.Until] - this.path.now) >>> 0 <= PATIENCE_MS;
  }
}
