// The sets of our nftables table.

import type { Address, IpFamily } from '../../../stack/addresses.js';
import type { Element, KeyField, SetType } from '../../../stack/linux/netlink/netfilter/sets.js';
import type { Member } from '../set-contents.js';

export type FamilySets = Readonly<Record<IpFamily, SetType>>;

function familySets(name: string, afterAddress: KeyField[], timeoutMs?: number): FamilySets {
  const of = (family: IpFamily): SetType => ({
    name: `${name}_${family}`,
    key: [family, ...afterAddress],
    timeoutMs,
  });
  return { ipv4: of('ipv4'), ipv6: of('ipv6') };
}

const PORT: KeyField[] = ['protocol', 'port'];
const CAPTURE_MEMORY_MS = 600_000;

/** The pod ports that a Service or a hostPort opens to the outside. */
export const PUBLISHED = familySets('published', PORT);
/** Services' external and load-balancer IPs. Any tenant can claim either kind for its own Service. */
export const EXTERNAL_IPS = familySets('external_ips', PORT);
/** Outside addresses that some rule was caught redirecting to another machine or to a pod. */
export const CAPTURED = familySets('captured', PORT, CAPTURE_MEMORY_MS);
/** The pods whose instance has egress. */
export const WITH_EGRESS = familySets('with_egress', []);
/** The node's ports that lead to Services or tunnels. */
export const PUBLIC_PORTS: SetType = { name: 'public_ports', key: PORT };
/** Those that lead to one pod. */
export const MAPPED_PORTS: SetType = { name: 'mapped_ports', key: PORT };
/** Each pod with the mapped ports that are its alone. */
export const OWN_HOST_PORTS = familySets('own_host_ports', PORT);

export const NODE_SETS: readonly SetType[] = [
  ...[PUBLISHED, EXTERNAL_IPS, CAPTURED, WITH_EGRESS, OWN_HOST_PORTS].flatMap((sets) =>
    Object.values(sets),
  ),
  PUBLIC_PORTS,
  MAPPED_PORTS,
];

export function memberOf(sets: FamilySets, element: Element & { address: Address }): Member {
  return { set: sets[element.address.family], element };
}

export function publicPort(protocol: number, port: number): Member {
  return { set: PUBLIC_PORTS, element: { protocol, port } };
}
