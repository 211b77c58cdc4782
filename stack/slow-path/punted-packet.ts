import { Address, type IpFamily, MacAddress } from '../addresses.js';
import type { Offload } from '../devices/driver.js';
import { type Fragment, Segmentation } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { Ethernet } from '../protocols/ethernet.js';
import { IPV4 } from '../protocols/ipv4/layer.js';
import { IPV6 } from '../protocols/ipv6/layer.js';
import { loadRouteKey, type NetworkLayer } from '../protocols/network-layer.js';
import { type Punt, PuntRecord } from './punt.js';

/** The slow path's own copy of a packet, which it may keep. It names its interface only by index. */
export class PuntedPacket {
  readonly reason: Punt;
  readonly argument: number;
  readonly interfaceIndex: number;
  /** The instance of its last lookup. */
  readonly instance: number;
  readonly toGroup: boolean;
  readonly frame: Buffer;
  // The rest has meaning only for IP.
  readonly layer: NetworkLayer;
  readonly protocol: number;
  readonly fragment: Fragment;

  constructor(private readonly record: Int32Array) {
    this.reason = record[PuntRecord.Reason];
    this.argument = record[PuntRecord.Argument];
    this.interfaceIndex = record[PuntRecord.InterfaceIndex];
    this.instance = record[PuntRecord.Instance];
    this.toGroup = record[PuntRecord.ToGroup] !== 0;
    this.layer = record[PuntRecord.LayerSlot] === IPV4.slot ? IPV4 : IPV6;
    this.protocol = record[PuntRecord.Protocol];
    this.fragment = record[PuntRecord.Fragment];
    this.frame = Buffer.from(record.buffer, PuntRecord.Frame * 4, this.offsetOf(PuntRecord.End));
  }

  /** What follows the link header. */
  get datagram(): Buffer {
    return this.frame.subarray(this.offsetOf(PuntRecord.Network));
  }

  /** What follows the IP header and its extensions. */
  get payload(): Buffer {
    return this.frame.subarray(this.offsetOf(PuntRecord.Transport));
  }

  get offload(): Offload | undefined {
    if (this.record[PuntRecord.ChecksumStart] === 0) return undefined;
    return {
      segmentation: this.record[PuntRecord.Segmentation],
      segmentSize: this.record[PuntRecord.SegmentSize],
      checksumStart: this.offsetOf(PuntRecord.ChecksumStart),
      checksumField: this.offsetOf(PuntRecord.ChecksumField),
    };
  }

  /** Of a frame that came over Ethernet. */
  get sourceStation(): MacAddress {
    return MacAddress.fromBytes(this.frame, Ethernet.Source);
  }

  get family(): IpFamily {
    return this.layer.name;
  }

  get source(): Address {
    return this.addressAt(this.layer.sourceOffset);
  }

  get destination(): Address {
    return this.addressAt(this.layer.sourceOffset + this.layer.addressWords * 4);
  }

  get hopLimit(): number {
    return this.datagram[this.layer.hopLimitOffset];
  }

  /** Of an offloaded packet: the payload of each one that it stands for. Otherwise 0. */
  get segmentSize(): number {
    const segmentation: Segmentation = this.record[PuntRecord.Segmentation];
    return segmentation === Segmentation.None ? 0 : this.record[PuntRecord.SegmentSize];
  }

  /** Its sender left the checksum to a device, and it has crossed no wire since. */
  get hasUnfinishedChecksum(): boolean {
    return this.record[PuntRecord.ChecksumStart] !== 0;
  }

  /** It has been translated, so its addresses are those of the instance that it was leaving by. */
  get isRewritten(): boolean {
    return this.record[PuntRecord.Rewritten] !== 0;
  }

  /** The address at the front of the route key, which a next hop may have changed. */
  get keyAddress(): Address {
    const end = PuntRecord.Key + this.layer.addressWords;
    return new Address([...this.record.subarray(PuntRecord.Key, end)]);
  }

  /** Puts an IP packet back on the packet path, as it was. */
  restore(packet: Packet): void {
    const { record } = this;
    packet.reset(0);
    packet.start = record[PuntRecord.Start];
    packet.network = record[PuntRecord.Network];
    packet.transport = record[PuntRecord.Transport];
    packet.end = record[PuntRecord.End];
    packet.segmentation = record[PuntRecord.Segmentation];
    packet.segmentSize = record[PuntRecord.SegmentSize];
    packet.checksumStart = record[PuntRecord.ChecksumStart];
    packet.checksumField = record[PuntRecord.ChecksumField];
    packet.originated = record[PuntRecord.Originated] !== 0;
    packet.flow.isRewritten = this.isRewritten;
    packet.interfaceIndex = this.interfaceIndex;
    packet.instance = this.instance;
    packet.toGroup = this.toGroup;
    packet.layer = this.layer;
    packet.protocol = this.protocol;
    packet.fragment = this.fragment;
    packet.bytes.set(this.frame, packet.start);
    loadRouteKey(packet);
  }

  private offsetOf(field: PuntRecord): number {
    return this.record[field] - this.record[PuntRecord.Start];
  }

  private addressAt(offset: number): Address {
    return Address.fromBytes(this.datagram.subarray(offset, offset + this.layer.addressWords * 4));
  }
}
