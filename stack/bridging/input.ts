// A bridged frame's way from the demux to its next hop.

import { ANY_PROTOCOL } from '../demux/framing.js';
import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import { offloadIsSound } from '../forwarding/offload.js';
import type { Packet } from '../forwarding/packet.js';
import { Family } from '../interfaces/family-record.js';
import { NONE, Region } from '../memory/layout.js';
import { BridgePort } from '../next-hops/bridge-port.js';
import { Hop } from '../next-hops/next-hop.js';
import { Ethernet, EtherType } from '../protocols/ethernet.js';
import { IPV4 } from '../protocols/ipv4/layer.js';
import { IPV6 } from '../protocols/ipv6/layer.js';
import { lookupRoute, tableOf } from '../routes/lookup.js';
import { Punt } from '../slow-path/punt.js';
import { BridgeKey, saveHeader } from './relay.js';

/** Which of an instance's route tables is the bridge's. */
export const BRIDGE_SLOT: number = 2;

/** Makes its own route lookups, since there are two: the source's and the destination's. */
export function bridgeInput(path: Forwarder, packet: Packet, family: number): boolean {
  const { words } = path;
  packet.network = packet.ethernetPayload;
  packet.instance = words[family + Family.Instance];
  saveHeader(packet);
  const fault = judge(packet);
  const table = tableOf(packet.instance, BRIDGE_SLOT);
  const nextHop = lookupRoute(words, table, packet.key);
  if (fault !== Drop.None) {
    path.drop(packet, fault);
  } else if (nextHop === NONE) {
    path.drop(packet, Drop.InterfaceGone);
  } else {
    noteSource(path, packet, family, table);
    path.output(packet, nextHop);
  }
  return false;
}

function judge(packet: Packet): Drop {
  const source = packet.view.getUint16(packet.start + Ethernet.Source);
  if ((source & Ethernet.GroupBit) !== 0) return Drop.MartianSource;
  // The demux has taken off every tag that it reads. The next link would obey one that is left.
  const type: EtherType = packet.key[BridgeKey.Type];
  if (type === EtherType.Vlan || type === EtherType.ServiceVlan) return Drop.NoDemuxMatch;
  const isIp = findTransport(packet, type);
  const isOffloaded = packet.checksumStart + packet.segmentation !== 0;
  return isOffloaded && !(isIp && offloadIsSound(packet)) ? Drop.BadOffload : Drop.None;
}

/** A bridge passes any payload, but must understand IP to finish offloads and to spread flows. */
function findTransport(packet: Packet, type: EtherType): boolean {
  const { end } = packet;
  packet.layer = type === EtherType.Ipv6 ? IPV6 : IPV4;
  const claimsIp = type === EtherType.Ipv4 || type === EtherType.Ipv6;
  if (claimsIp && packet.layer.parse(packet) === Drop.None) return true;
  packet.end = end;
  packet.transport = NONE;
  return false;
}

/** IEEE 802.1Q 8.7. The slow path hears only of a station that is new, or has moved. */
function noteSource(path: Forwarder, packet: Packet, family: number, table: number): void {
  const { words, reverseKey } = path;
  const { view, start, end } = packet;
  reverseKey[0] = view.getInt32(start + Ethernet.Source);
  reverseKey[1] = view.getInt32(start + Ethernet.Source + 4);
  const hop = words[Region.NextHops + lookupRoute(words, table, reverseKey)];
  if (words[hop + Hop.InterfaceIndex] === packet.interfaceIndex) {
    if (words[hop + BridgePort.Heard] === 0) path.raiseFlag(hop + BridgePort.Heard);
  } else if (words[family + Family.Learns] !== 0) {
    packet.end = start + Ethernet.Size;
    path.punt(packet, Punt.Frame, ANY_PROTOCOL);
    packet.end = end;
  }
}
