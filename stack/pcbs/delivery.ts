// The last step of the packet path for a packet that is ours: find its PCB, and queue it there.

import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import { finishChecksum } from '../forwarding/offload.js';
import { Fragment, Segmentation } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { RateLimiter } from '../forwarding/rate-limiter.js';
import { NONE } from '../memory/layout.js';
import { Icmp, IpProtocol, Ports } from '../protocols/transport.js';
import { Punt, PuntRecord } from '../slow-path/punt.js';
import { LookupTable } from '../statistics/counters.js';
import { lookupPcb, PcbKey, PcbRecord } from './lookup.js';

/** Work that comes before any protocol's. It has entries like theirs, under numbers of its own. */
export const enum PseudoProtocol {
  Fragment = 256,
  SourceRoute,
}

/** Half of it holds a whole TCP window, and all of it is under half a punt ring. */
const QUEUE_BYTES: number = 768 << 10;
/** Of an AH header (RFC 4302 2). ESP's comes first. */
const AH_SPI: number = 4;

/** What a frame of this length counts for in a queue. */
export function queueCost(length: number): number {
  return length + PuntRecord.Frame * 4;
}

export class PcbDelivery {
  private readonly key: Int32Array = new Int32Array(PcbKey.Size);
  /** In KiB. A queue's second half is kept for interfaces within it, so a flood spares the rest. */
  private readonly fairShare: RateLimiter = new RateLimiter({ perSecond: 64, burst: 64 });

  constructor(private readonly path: Forwarder) {}

  deliver(packet: Packet): void {
    const { path, key } = this;
    const { words } = path;
    loadPcbKey(packet, key);
    path.timer.start();
    const pcb = lookupPcb(words, key);
    path.timer.stop(LookupTable.Pcb, 1);
    if (pcb === NONE) return path.drop(packet, Drop.NoListener);

    const cost = queueCost(packet.length);
    if (!this.hasRoom(packet, words[pcb + PcbRecord.Queued] + cost)) {
      return path.drop(packet, Drop.SocketQueueFull);
    }
    // TCP, and UDP's segments, need no checksum from a sender that has not left this machine.
    const protocol: IpProtocol = packet.protocol;
    if (protocol !== IpProtocol.Tcp && packet.segmentation === Segmentation.None) {
      finishChecksum(packet);
    }
    Atomics.add(words, pcb + PcbRecord.Queued, cost);
    if (!path.tryPunt(packet, Punt.Local, words[pcb + PcbRecord.Number])) {
      Atomics.sub(words, pcb + PcbRecord.Queued, cost);
    }
  }

  private hasRoom(packet: Packet, queued: number): boolean {
    if (queued <= QUEUE_BYTES / 2) return true;
    return (
      queued <= QUEUE_BYTES &&
      this.fairShare.take(packet.interfaceIndex, this.path.now, 1 + (packet.length >> 10))
    );
  }
}

/** Addresses come from the header: the route key may carry a zone. */
function loadPcbKey(packet: Packet, key: Int32Array): void {
  const { layer, view } = packet;
  const source = packet.network + layer.sourceOffset;
  key.fill(0);
  key[PcbKey.Instance] = packet.instance;
  key[PcbKey.Interface] = packet.interfaceIndex;
  key[PcbKey.Family] = layer.slot;
  for (let i = 0; i < layer.addressWords; i++) {
    key[PcbKey.RemoteAddress + i] = view.getInt32(source + i * 4);
    key[PcbKey.LocalAddress + i] = view.getInt32(source + (layer.addressWords + i) * 4);
  }
  if (layer.findSourceRoute(packet) !== 0) {
    key[PcbKey.Protocol] = PseudoProtocol.SourceRoute;
  } else if (packet.fragment !== Fragment.Whole) {
    key[PcbKey.Protocol] = PseudoProtocol.Fragment;
  } else {
    key[PcbKey.Protocol] = packet.protocol;
    // Every header that is read here has at least eight bytes.
    if (packet.transport + 8 <= packet.end) loadPorts(packet, key);
  }
}

function loadPorts({ view, transport, protocol }: Packet, key: Int32Array): void {
  switch (protocol as IpProtocol) {
    case IpProtocol.Tcp:
    case IpProtocol.Udp:
    case IpProtocol.Sctp:
      key[PcbKey.LocalPort] = view.getUint16(transport + Ports.Destination);
      key[PcbKey.RemotePort] = view.getUint16(transport + Ports.Source);
      break;
    case IpProtocol.Icmp:
    case IpProtocol.Icmp6:
      key[PcbKey.LocalPort] = view.getUint8(transport + Icmp.Type);
      key[PcbKey.RemotePort] = view.getUint16(transport + Icmp.Rest);
      break;
    case IpProtocol.Esp:
      key[PcbKey.LocalPort] = view.getInt32(transport);
      break;
    case IpProtocol.Ah:
      key[PcbKey.LocalPort] = view.getInt32(transport + AH_SPI);
      break;
  }
}
