// A forwarding thread's half of capturing. It allocates, but only for frames that are asked for.

import { Drop } from '../forwarding/drops.js';
import type { Packet } from '../forwarding/packet.js';
import { Limit, NONE } from '../memory/layout.js';
import { CopyRing, Note } from './copy-ring.js';

/** What the open captures want between them, in words that all threads share. */
export const enum Wishes {
  /** The most that any wants of a frame. 0 while none is open. */
  SnapLength,
  /** A set of `Wish` for each interface index. Index 0 stands for frames of no interface. */
  Interfaces,
  Size = Interfaces + Limit.Interfaces,
}

export const enum Wish {
  Traffic = 1,
  Drops = 2,
}

export interface MirrorAccess {
  readonly wishes: SharedArrayBuffer;
  readonly ring: SharedArrayBuffer;
}

/** Unlike `performance.now`, it counts from the same moment on every thread. */
export function monotonicMicroseconds(): number {
  return Number(process.hrtime.bigint() / 1000n);
}

export class Mirror {
  private readonly wishes: Int32Array;
  private readonly ring: CopyRing;

  constructor({ wishes, ring }: MirrorAccess) {
    this.wishes = new Int32Array(wishes);
    this.ring = new CopyRing(ring);
  }

  get isOn(): boolean {
    return this.wishes[Wishes.SnapLength] !== 0;
  }

  /** Call after the demux, which names each frame's interface, and before anything changes them. */
  receivedBatch(packets: readonly Packet[], matches: Int32Array, count: number): void {
    for (let i = 0; i < count; i++) {
      const { interfaceIndex } = packets[i];
      if (matches[i] === NONE || !this.wants(interfaceIndex, Wish.Traffic)) continue;
      this.copy(packets[i], interfaceIndex, false, Drop.None);
    }
  }

  sentBatch(packets: readonly Packet[], count: number): void {
    for (let i = 0; i < count; i++) this.sent(packets[i], packets[i].leavesBy);
  }

  sent(packet: Packet, interfaceIndex: number): void {
    if (this.wants(interfaceIndex, Wish.Traffic))
      this.copy(packet, interfaceIndex, true, Drop.None);
  }

  dropped(packet: Packet, reason: Drop, boundFor: number): void {
    if (!this.isOn) return;
    const { interfaceIndex, originated } = packet;
    const isAwaited = boundFor !== 0 && this.wants(boundFor, Wish.Drops);
    if (!isAwaited && !this.wants(interfaceIndex, Wish.Drops)) return;
    const { note } = this.ring;
    note[Note.Port] = originated ? 0 : packet.port;
    note[Note.BoundFor] = boundFor;
    note[Note.Bare] = Number(originated && packet.start === packet.network);
    this.copy(packet, interfaceIndex, false, reason);
  }

  private wants(interfaceIndex: number, wish: Wish): boolean {
    return (this.wishes[Wishes.Interfaces + interfaceIndex] & wish) !== 0;
  }

  private copy(packet: Packet, interfaceIndex: number, isOutbound: boolean, reason: Drop): void {
    const { note } = this.ring;
    const { start, length } = packet;
    note[Note.Microseconds] = monotonicMicroseconds();
    note[Note.Length] = length;
    note[Note.InterfaceIndex] = interfaceIndex;
    note[Note.Outbound] = Number(isOutbound);
    note[Note.Reason] = reason;
    const kept = Math.min(length, this.wishes[Wishes.SnapLength]);
    this.ring.push(packet.bytes.subarray(start, start + kept));
  }
}
