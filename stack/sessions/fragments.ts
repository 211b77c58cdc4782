// Only a datagram's first fragment shows its ports, and it may arrive last. This remembers the ports
// for the others, and holds those that come early. The kernel hashes every fragment of a datagram
// to one worker, so none of it is shared.

import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import { ipInput } from '../forwarding/input.js';
import { Fragment } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { mixHash } from '../memory/hash-table.js';
import { Ipv4 } from '../protocols/ipv4/header.js';
import { Extension, Ipv6, Ipv6Fragment } from '../protocols/ipv6/header.js';
import { IpProtocol } from '../protocols/transport.js';
import { Tuple } from './layout.js';
import { adjust, setWord } from './rewrite.js';
import { copyWords, sameWords } from './tuple.js';

/** What the fragments of one datagram share (RFC 791 3.2, RFC 8200 4.5), then what we note of it. */
const enum Datagram {
  Addresses = 0,
  Identification = 8,
  InterfaceAndFamily,
  KeySize,
  Until = KeySize,
  /** Of one whose first fragment has passed. */
  Ports,
  Scope,
  /** Of a held fragment. */
  Length = Ports,
  Size = 16,
}

const REMEMBERED: number = 4096;
const HELD: number = 256;
/** Enough for a 64 KiB datagram sent backwards. */
const HELD_PER_INTERFACE: number = 64;
const MAX_HELD_BYTES: number = 9216;
const PATIENCE_MS: number = 2000;

function identificationAt(packet: Packet): number {
  if (packet.layer.addressWords === 1) return packet.network + Ipv4.Identification;
  let at = packet.network + Ipv6.Size;
  let type: IpProtocol = packet.bytes[packet.network + Ipv6.NextHeader];
  while (type !== IpProtocol.Fragment) {
    type = packet.bytes[at + Extension.NextHeader];
    at += (packet.bytes[at + Extension.Length] + 1) * Extension.Unit;
  }
  return at + Ipv6Fragment.Identification;
}

/**
 * RFC 3022 6.3: senders behind one address may pick one identification, and a receiver would then
 * splice their datagrams together. Each flow gets its own offset.
 */
export function shiftIdentification(packet: Packet, offset: number): void {
  const { view } = packet;
  const at = identificationAt(packet);
  if (packet.layer.addressWords !== 1) return view.setInt32(at, (view.getInt32(at) + offset) | 0);
  const change = setWord(view, at, (view.getInt32(at) + (offset << 16)) | 0);
  adjust(view, packet.network + Ipv4.Checksum, change);
}

export class FragmentTracker {
  private readonly key: Int32Array = new Int32Array(Datagram.KeySize);
  private readonly remembered: Int32Array = new Int32Array(REMEMBERED * Datagram.Size);
  private readonly held: Int32Array = new Int32Array(HELD * Datagram.Size);
  private readonly heldBytes: Uint8Array = new Uint8Array(HELD * MAX_HELD_BYTES);
  private heldCount: number = 0;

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
      return true;
    }
    if (!this.isCurrent(remembered, entry) || !this.hasKey(remembered, entry)) {
      this.hold(packet);
      return false;
    }
    arrived[Tuple.Ports] = remembered[entry + Datagram.Ports];
    arrived[Tuple.Scope] = remembered[entry + Datagram.Scope];
    return true;
  }

  /** Sends the fragments that were waiting for `first` on their way. */
  release(first: Packet): void {
    const { held, path } = this;
    for (let slot = 0; slot < HELD && this.heldCount > 0; slot++) {
      const entry = slot * Datagram.Size;
      const length = held[entry + Datagram.Length];
      if (length === 0 || !this.isWaitingFor(first, entry)) continue;
      const packet = path.spareFor(first);
      for (let i = 0; i < length; i++) {
        packet.bytes[packet.network + i] = this.heldBytes[slot * MAX_HELD_BYTES + i];
      }
      packet.end = packet.network + length;
      this.vacate(entry);
      // The iff record that it came with may be gone. That of `first` is the same iff's, and is not.
      if (ipInput(path, packet, first.family, first.layer)) path.trackAndRoute(packet);
    }
  }

  private hold(packet: Packet): void {
    const { held, key, path } = this;
    let vacant = -1;
    let fromSameInterface = 0;
    for (let slot = 0; slot < HELD; slot++) {
      const entry = slot * Datagram.Size;
      if (held[entry + Datagram.Length] !== 0 && !this.isCurrent(held, entry)) {
        this.vacate(entry);
        path.counters.dropped(Drop.OrphanFragment, 1);
      }
      if (held[entry + Datagram.Length] === 0) vacant = vacant < 0 ? slot : vacant;
      else if (held[entry + Datagram.InterfaceAndFamily] >> 2 === packet.interfaceIndex)
        fromSameInterface++;
    }
    const length = packet.networkLength;
    if (vacant < 0 || fromSameInterface >= HELD_PER_INTERFACE || length > MAX_HELD_BYTES) {
      return path.drop(packet, Drop.OrphanFragment);
    }
    const entry = vacant * Datagram.Size;
    copyWords(key, 0, held, entry, Datagram.KeySize);
    held[entry + Datagram.Until] = path.now + PATIENCE_MS;
    held[entry + Datagram.Length] = length;
    for (let i = 0; i < length; i++) {
      this.heldBytes[vacant * MAX_HELD_BYTES + i] = packet.bytes[packet.network + i];
    }
    this.heldCount++;
  }

  private vacate(entry: number): void {
    this.held[entry + Datagram.Length] = 0;
    this.heldCount--;
  }

  private isWaitingFor(first: Packet, entry: number): boolean {
    this.loadKey(first);
    return this.hasKey(this.held, entry) && this.isCurrent(this.held, entry);
  }

  /** From the flow and not the bytes, which may have been rewritten. Returns the key's hash. */
  private loadKey(packet: Packet): number {
    const { key } = this;
    copyWords(packet.flow.arrived, Tuple.Addresses, key, Datagram.Addresses, Tuple.Ports);
    key[Datagram.Identification] = packet.flow.datagram;
    key[Datagram.InterfaceAndFamily] = (packet.interfaceIndex << 2) | packet.layer.slot;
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

/** IPv4 tells datagrams apart by protocol too. */
export function datagramOf(packet: Packet): number {
  const at = identificationAt(packet);
  const isIpv4 = packet.layer.addressWords === 1;
  return isIpv4 ? (packet.view.getUint16(at) << 8) | packet.protocol : packet.view.getInt32(at);
}
