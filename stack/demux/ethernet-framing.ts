import { Drop } from '../forwarding/drops.js';
import { findValue } from '../memory/hash-table.js';
import { NONE, Region } from '../memory/layout.js';
import { Ethernet, EtherType, pushVlan, VlanTag } from '../protocols/ethernet.js';
import { Demux } from './demux.js';
import { type Framing, Key, KNOWN_STATION } from './framing.js';

export const ETHERNET_FRAMING: Framing = {
  extractKey(packet, key): boolean {
    const { view, end } = packet;
    let next = packet.start + Ethernet.Size;
    if (next > end) return false;
    let type: EtherType = view.getUint16(packet.start + Ethernet.Type);
    let circuit = 0;
    for (let tags = 0; tags < VlanTag.MaxDepth; tags++) {
      if (type !== EtherType.Vlan && type !== EtherType.ServiceVlan) break;
      if (next + VlanTag.Size > end) return false;
      const id = view.getUint16(next + VlanTag.Control) & VlanTag.IdMask;
      // IEEE 802.1Q 9.6: a tag with id 0 carries only a priority.
      if (id !== 0) circuit = pushVlan(circuit, type, id);
      type = view.getUint16(next + VlanTag.Type);
      next += VlanTag.Size;
    }
    key[Key.Circuit] = circuit;
    key[Key.Protocol] = type;
    key[Key.PeerHigh] = 0;
    key[Key.PeerLow] = 0;
    packet.network = next;
    return true;
  },

  admit(path, packet, match): Drop {
    const { words, demuxKey } = path;
    const { view, start } = packet;
    const high = view.getUint16(start + Ethernet.Destination);
    packet.toGroup = (high & Ethernet.GroupBit) !== 0;
    const isOurs =
      high === words[match + Demux.StationHigh] &&
      view.getInt32(start + Ethernet.Destination + 2) === words[match + Demux.StationLow];
    if (!isOurs && !packet.toGroup) return Drop.OtherStation;
    if (words[match + Demux.KnownStationsOnly] === 0) return Drop.None;
    demuxKey[Key.Protocol] = KNOWN_STATION;
    demuxKey[Key.PeerHigh] = view.getUint16(start + Ethernet.Source);
    demuxKey[Key.PeerLow] = view.getInt32(start + Ethernet.Source + 2);
    return findValue(words, Region.DemuxTable, demuxKey) === NONE ? Drop.UnknownStation : Drop.None;
  },
};
