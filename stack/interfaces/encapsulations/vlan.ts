import { Key } from '../../demux/framing.js';
import { ConfigurationError } from '../../errors.js';
import { EtherType, pushVlan, VlanTag } from '../../protocols/ethernet.js';
import type { Encapsulation } from './encapsulation.js';

/** An IEEE 802.1Q tag. One VLAN on another is QinQ, whose outer tag is usually a `service` tag. */
export function vlan(id: number, kind: 'customer' | 'service' = 'customer'): Encapsulation {
  if (!Number.isInteger(id) || id < 1 || id > 4094) {
    throw new ConfigurationError(`VLAN id ${id} is not between 1 and 4094`);
  }
  const tagType = kind === 'service' ? EtherType.ServiceVlan : EtherType.Vlan;
  return {
    identifier: kind === 'service' ? `service vlan ${id}` : `vlan ${id}`,
    rides: 'ethernet',
    offers: 'ethernet',
    objection(parent): string | undefined {
      const outerTags = parent.key(tagType)[Key.Circuit] >> VlanTag.CircuitBits;
      return outerTags === 0 ? undefined : `it has ${VlanTag.MaxDepth} VLAN tags already`;
    },
    link: (parent) => ({
      station: parent.station,
      header(protocol, destination): Buffer {
        const tag = Buffer.alloc(VlanTag.Size);
        tag.writeUInt16BE(id, VlanTag.Control);
        tag.writeUInt16BE(protocol, VlanTag.Type);
        return Buffer.concat([parent.header(tagType, destination), tag]);
      },
      key(protocol): Int32Array {
        const key = parent.key(protocol);
        key[Key.Circuit] = pushVlan(key[Key.Circuit], tagType, id);
        return key;
      },
    }),
  };
}
