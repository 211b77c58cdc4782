import { MacAddress } from '../../addresses.js';
import { newDemuxKey } from '../../demux/demux.js';
import { ETHERNET_FRAMING } from '../../demux/ethernet-framing.js';
import { Key } from '../../demux/framing.js';
import { Ethernet, VlanTag } from '../../protocols/ethernet.js';
import type { DeviceEncapsulation, Encapsulation } from './encapsulation.js';

/** An Ethernet device with this station address. */
export function ethernet(station: MacAddress): DeviceEncapsulation {
  return {
    offers: 'ethernet',
    framing: ETHERNET_FRAMING,
    defaultMru: Ethernet.Size + VlanTag.MaxDepth * VlanTag.Size + 1500,
    link: (port) => ({
      station,
      header(protocol, destination = MacAddress.BROADCAST): Buffer {
        const header = Buffer.alloc(Ethernet.Size);
        header.set(destination.toBytes(), Ethernet.Destination);
        header.set(station.toBytes(), Ethernet.Source);
        header.writeUInt16BE(protocol, Ethernet.Type);
        return header;
      },
      key(protocol): Int32Array {
        const key = newDemuxKey();
        key[Key.Port] = port;
        key[Key.Protocol] = protocol;
        return key;
      },
    }),
  };
}

/** The frames of an Ethernet link that carry no further tag. */
export function untagged(): Encapsulation {
  return {
    identifier: 'untagged',
    rides: 'ethernet',
    offers: 'ethernet',
    link: (parent) => parent,
  };
}
