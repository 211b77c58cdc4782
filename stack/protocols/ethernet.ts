export const enum Ethernet {
  Destination = 0,
  Source = 6,
  Type = 12,
  Size = 14,
  /** In the first two bytes of an address. */
  GroupBit = 0x100,
}

export const enum EtherType {
  Ipv4 = 0x0800,
  Arp = 0x0806,
  Vlan = 0x8100,
  Ipv6 = 0x86dd,
  SlowProtocols = 0x8809,
  PppoeDiscovery = 0x8863,
  PppoeSession = 0x8864,
  ServiceVlan = 0x88a8,
}

/** What follows an ethertype that announces a tag. */
export const enum VlanTag {
  Control = 0,
  Type = 2,
  Size = 4,
  IdMask = 0xfff,
  MaxDepth = 2,
  /** Of one tag within a demux circuit: its id, and whether it is a service tag. */
  CircuitBits = 13,
}

/** The demux circuit of the link that lies one more tag in. */
export function pushVlan(circuit: number, type: EtherType, id: number): number {
  return (circuit << VlanTag.CircuitBits) | (type === EtherType.ServiceVlan ? 0x1000 : 0) | id;
}
