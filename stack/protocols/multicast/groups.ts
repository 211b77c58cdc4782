// What a group's address says about it.

import { Address, type IpFamily, MacAddress } from '../../addresses.js';

export const ALL_NODES: Readonly<Record<IpFamily, Address>> = {
  ipv4: Address.parse('224.0.0.1'),
  ipv6: Address.parse('ff02::1'),
};

export const ALL_ROUTERS: Readonly<Record<IpFamily, Address>> = {
  ipv4: Address.parse('224.0.0.2'),
  ipv6: Address.parse('ff02::2'),
};

/** Where IGMPv3 and MLDv2 reports go (RFC 3376 4.2.14, RFC 3810 5.2.14). */
export const REPORT_GROUP: Readonly<Record<IpFamily, Address>> = {
  ipv4: Address.parse('224.0.0.22'),
  ipv6: Address.parse('ff02::16'),
};

/** RFC 1112 6.4, RFC 2464 7. */
export function groupStation({ family, words }: Address): MacAddress {
  return family === 'ipv4'
    ? new MacAddress(0x0100, 0x5e000000 | (words[0] & 0x7fffff))
    : new MacAddress(0x3333, words[3]);
}

/** Whether its scope is wider than one link (RFC 5771 4, RFC 4291 2.7). */
export function isRoutableGroup({ family, words, isMulticast }: Address): boolean {
  if (!isMulticast) return false;
  return family === 'ipv4' ? words[0] >>> 8 !== 0xe00000 : ((words[0] >>> 16) & 0xf) > 2;
}
