// Who may change where a flow goes. kube-proxy obeys any tenant's externalIPs, and its rules look
// like anybody's, so they are told apart by what they redirect, and to where.

import { type Address, IP_FAMILIES, Prefix } from '../../../stack/addresses.js';
import {
  action,
  type Clause,
  type Rule,
  when,
} from '../../../stack/linux/netlink/netfilter/rules.js';
import type { Endpoint } from '../../../stack/linux/netlink/netfilter/sets.js';
import type { Chain } from '../../../stack/linux/netlink/netfilter/table.js';
import { IpProtocol } from '../../../stack/protocols/transport.js';
import { HOST_END } from '../../router/kernel/kernel.js';
import { CAPTURED, EXTERNAL_IPS } from './sets.js';
import {
  chain,
  forEachProtocol,
  fromStack,
  isOriginal,
  isRedirected,
  LOOPBACK,
  type NodeFacts,
  Priority,
} from './terms.js';

export interface HostPort {
  /** Absent for every address of the node. */
  readonly address?: Address;
  readonly port: number;
  readonly pod: Endpoint;
}

export const HOST_PORTS = 'host_ports';

const LINK_LOCAL = Prefix.parse('169.254.0.0/16');
/** The conntrack label of a pod's flow to an address that a tenant could claim. */
const CLAIMABLE = 112;

export function destinationChains(facts: NodeFacts): Chain[] {
  const { beforeDnat, afterDnat, filter } = Priority;
  const tunnels = facts.tunnelPorts.flatMap((port) =>
    keepDestination(when.port('destination', IpProtocol.Udp, port)),
  );
  // Of a Service's addresses, the stack passes on only one that a DNS cache has taken.
  const services = facts.serviceRanges.map((range) => [
    fromStack,
    when.address('destination', range),
    action.keep('destination', range.family),
  ]);
  const [egress, captures] = facts.hasTenants ? [shieldEgress(), dropCaptures()] : [[], []];
  return [
    chain('shield_prerouting', 'nat', 'prerouting', beforeDnat, [
      ...tunnels,
      ...services,
      ...egress,
    ]),
    chain('shield_output', 'nat', 'output', beforeDnat, tunnels),
    // Before any rule can refuse the packet, which would hide the capture.
    chain('captures', 'filter', 'forward', filter - 10, captures),
    // A neighbour can send to loopback too, and must not find the ports that are only there.
    chain('host_ports_prerouting', 'nat', 'prerouting', afterDnat, toHostPorts(LOOPBACK.ipv4)),
    chain('host_ports_output', 'nat', 'output', afterDnat, toHostPorts()),
    { name: HOST_PORTS, rules: [] },
  ];
}

export function hostPortRule({ address, port, pod }: HostPort): Rule {
  return [
    address ? when.address('destination', new Prefix(address)) : when.family(pod.address.family),
    when.port('destination', pod.protocol, port),
    action.redirectTo(pod.address, pod.port),
  ];
}

function keepDestination(...tests: Clause[]): Rule[] {
  return IP_FAMILIES.map((family) => [...tests, action.keep('destination', family)]);
}

function shieldEgress(): Rule[] {
  return [
    [when.link('input', HOST_END, false), action.accept],
    // No Service may have a link-local address, and credential agents redirect one.
    [when.address('destination', LINK_LOCAL), action.accept],
    [when.local('destination'), action.accept],
    ...IP_FAMILIES.flatMap((family) =>
      [EXTERNAL_IPS, CAPTURED].map((sets) => [
        when.isIn('destination', sets[family]),
        action.keep('destination', family),
      ]),
    ),
    ...forEachProtocol([action.label(CLAIMABLE)]),
  ];
}

/**
 * kube-proxy may hear of a Service before we do. So such a flow may be redirected only to the node
 * itself, where no tenant listens. Otherwise its first packet is lost, and the next is shielded.
 */
function dropCaptures(): Rule[] {
  const isCaptured = [isOriginal, isRedirected, when.labelled(CLAIMABLE)];
  return [
    ...IP_FAMILIES.flatMap((family) =>
      forEachProtocol([...isCaptured, action.addTo('original destination', CAPTURED[family])]),
    ),
    [...isCaptured, action.drop],
  ];
}

/** IPv6 has no way to route a packet that comes from loopback. */
function toHostPorts(...excluded: Prefix[]): Rule[] {
  return [
    ...[...excluded, LOOPBACK.ipv6].map((to) => [when.address('destination', to), action.accept]),
    [when.local('destination'), action.jump(HOST_PORTS)],
  ];
}
