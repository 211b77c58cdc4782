// The driver of every kernel device: one AF_PACKET socket serves all those in its namespace.

import { constants } from 'node:os';
import { Drop } from '../../forwarding/drops.js';
import type { Forwarder, PacketOutput } from '../../forwarding/forwarder.js';
import { payloadOf } from '../../forwarding/offload.js';
import { Segmentation, Slot } from '../../forwarding/packet-fields.js';
import type { Packet } from '../../forwarding/packet.js';
import { Ethernet, VlanTag } from '../../protocols/ethernet.js';
import { loadAddon } from '../addon.js';
import { Descriptor, OffloadFlag, PacketType } from './frame-descriptor.js';
import { OverloadGuard } from './overload.js';
import { FRAMES_PER_TOKEN, TOKEN_LENGTH } from './shedding-filter.js';

type BatchCall = (fd: number, pool: Uint8Array, descriptors: Uint8Array, count: number) => number;

interface Native {
  openPacketSocket(): number;
  joinFanoutGroup(fd: number, group: number, timeoutMs: number): void;
  receiveFrames: BatchCall;
  sendFrames: BatchCall;
}

const MAX_BATCH: number = 128;
const FANOUT_GROUP: number = 1;
/** How long a receive waits. It bounds how late an idle worker notices that it should stop. */
const RECEIVE_TIMEOUT_MS: number = 200;

const { EAGAIN, EINTR, EINVAL } = constants.errno;

/** Opens a socket in the calling thread's network namespace. */
export function openPacketSocket(): number {
  return loadAddon<Native>().openPacketSocket();
}

/** From now on the socket gets its share of the namespace's frames, by flow. */
export function startReceiving(fd: number): void {
  loadAddon<Native>().joinFanoutGroup(fd, FANOUT_GROUP, RECEIVE_TIMEOUT_MS);
}

export class PacketSocket implements PacketOutput {
  private readonly native: Native = loadAddon<Native>();
  private readonly descriptors: Uint8Array = new Uint8Array(MAX_BATCH * Descriptor.Size);
  private readonly view: DataView = new DataView(this.descriptors.buffer);
  private guard: OverloadGuard | undefined;

  constructor(private readonly fd: number) {}

  /** Waits for frames, and fills the front of the forwarder's batch. Returns how many there are. */
  receive(path: Forwarder): number {
    const { view } = this;
    const { batch } = path;
    const guard = (this.guard ??= new OverloadGuard(this.fd, path.counters));
    for (let i = 0, at = 0; i < batch.length; i++, at += Descriptor.Size) {
      view.setUint32(at + Descriptor.Offset, batch[i].base + Slot.Headroom, true);
      view.setUint32(at + Descriptor.Length, Slot.MaxFrame, true);
    }
    const result = this.native.receiveFrames(
      this.fd,
      batch[0].pool,
      this.descriptors,
      batch.length,
    );
    if (result < 0) this.survive(path, -result);

    let count = 0;
    for (let i = 0, at = 0; i < result; i++, at += Descriptor.Size) {
      const packetType: PacketType = view.getUint16(at + Descriptor.PacketType, true);
      // Before Linux 6.2, a fanout group also hears what the slow path's socket sends.
      if (packetType === PacketType.Outgoing) continue;
      const packet = batch[i];
      this.readDescriptor(at, packet);
      if (packet.length === TOKEN_LENGTH) {
        path.counters.dropped(Drop.Overload, FRAMES_PER_TOKEN);
        continue;
      }
      batch[i] = batch[count];
      batch[count++] = packet;
    }
    guard.observe(batch, count, result === batch.length);
    return count;
  }

  send(packets: readonly Packet[], count: number): number {
    for (let i = 0; i < count; i++) this.writeDescriptor(i * Descriptor.Size, packets[i]);
    return this.native.sendFrames(this.fd, packets[0].pool, this.descriptors, count);
  }

  private survive(path: Forwarder, errno: number): void {
    // The kernel discards a frame whose offload the virtio header cannot describe.
    if (errno === EINVAL) path.counters.dropped(Drop.BadOffload, 1);
    else if (errno !== EAGAIN && errno !== EINTR)
      throw new Error(`recvmmsg failed: errno ${errno}`);
  }

  private readDescriptor(at: number, packet: Packet): void {
    const { view } = this;
    // A frame that was cut short fails the check of its own length field.
    packet.reset(Math.min(view.getUint32(at + Descriptor.Length, true), Slot.MaxFrame));
    packet.port = view.getInt32(at + Descriptor.Interface, true);
    packet.segmentation = view.getUint8(at + Descriptor.Segmentation);
    packet.segmentSize = view.getUint16(at + Descriptor.SegmentSize, true);
    if ((view.getUint8(at + Descriptor.OffloadFlags) & OffloadFlag.NeedsChecksum) !== 0) {
      packet.checksumStart = packet.start + view.getUint16(at + Descriptor.ChecksumStart, true);
      packet.checksumField =
        packet.checksumStart + view.getUint16(at + Descriptor.ChecksumOffset, true);
    }
    const vlanType = view.getUint16(at + Descriptor.VlanType, true);
    if (vlanType !== 0 && packet.length >= Ethernet.Size)
      restoreTag(packet, vlanType, view.getUint16(at + Descriptor.VlanControl, true));
  }

  private writeDescriptor(at: number, packet: Packet): void {
    const { view } = this;
    const { start, checksumStart } = packet;
    const isSegmented = packet.segmentation !== Segmentation.None;
    view.setUint32(at + Descriptor.Offset, packet.base + start, true);
    view.setUint32(at + Descriptor.Length, packet.length, true);
    view.setInt32(at + Descriptor.Interface, packet.port, true);
    view.setUint16(at + Descriptor.Protocol, packet.view.getUint16(start + Ethernet.Type), true);
    view.setUint8(
      at + Descriptor.OffloadFlags,
      checksumStart === 0 ? 0 : OffloadFlag.NeedsChecksum,
    );
    view.setUint8(at + Descriptor.Segmentation, packet.segmentation);
    view.setUint16(at + Descriptor.HeaderLength, isSegmented ? payloadOf(packet) - start : 0, true);
    view.setUint16(at + Descriptor.SegmentSize, packet.segmentSize, true);
    view.setUint16(at + Descriptor.ChecksumStart, checksumStart - start, true);
    view.setUint16(at + Descriptor.ChecksumOffset, packet.checksumField - checksumStart, true);
  }
}

/** The kernel strips the outer VLAN tag. The stack wants the frame as it was on the wire. */
function restoreTag(packet: Packet, type: number, control: number): void {
  const start = packet.start - VlanTag.Size;
  packet.bytes.copyWithin(start, packet.start, packet.start + Ethernet.Type);
  packet.view.setUint16(start + Ethernet.Type, type);
  packet.view.setUint16(start + Ethernet.Size + VlanTag.Control, control);
  packet.start = start;
}
