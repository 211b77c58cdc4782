import { Address } from '../../addresses.js';
import type { InterfaceFamily } from '../../interfaces/family.js';

export const LINK_LOCAL_PREFIX: Address = Address.parse('fe80::');

/**
 * The first 64 bits of `prefix`, and then the iff's identifier: its station address as a modified
 * EUI-64 (RFC 4291 appendix A) or, on a link that has none, that of its link-local address.
 */
export function withInterfaceId(prefix: Address, iff: InterfaceFamily): Address | undefined {
  const station = iff.ifl.station?.toBytes();
  const id = station
    ? Buffer.from([station[0] ^ 2, station[1], station[2], 0xff, 0xfe, ...station.subarray(3)])
    : iff.addresses
        .find((ifa) => ifa.local.isLinkLocal)
        ?.local.toBytes()
        .subarray(8);
  return id && Address.fromBytes(Buffer.concat([prefix.toBytes().subarray(0, 8), id]));
}
