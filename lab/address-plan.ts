import type { Family } from '../stack/linux/netlink/index.js';

export type ByFamily = Record<Family, string>;

export const FAMILIES: readonly Family[] = ['ipv4', 'ipv6'];

export const CLUSTER_CIDRS: ByFamily = { ipv4: '10.244.0.0/16', ipv6: 'fd00:10:244::/56' };
export const SERVICE_CIDRS: ByFamily = { ipv4: '10.96.0.0/16', ipv6: 'fd00:10:96::/112' };

/** The underlay uses documentation ranges (RFC 5737, RFC 3849). */
export function underlayAddresses(host: number): ByFamily {
  return { ipv4: `192.0.2.${host}`, ipv6: `2001:db8::${host}` };
}

export function underlayPrefixes({ ipv4, ipv6 }: ByFamily): string[] {
  return [`${ipv4}/24`, `${ipv6}/64`];
}

export function podCidrs(block: number): ByFamily {
  return { ipv4: `10.244.${block}.0/24`, ipv6: `fd00:10:244:${block.toString(16)}::/64` };
}
