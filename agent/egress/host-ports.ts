import type { PortMapping } from '../../cni/protocol.js';
import { Address } from '../../stack/addresses.js';
import { IpProtocol } from '../../stack/protocols/transport.js';
import { keyOf } from '../resources/kind.js';
import { hasUid, Pod } from '../resources/kinds/pod.js';
import type { ResourceStore } from '../resources/store.js';
import type { PodPort } from '../router/controllers/pods.js';
import type { Kernel } from '../router/kernel/kernel.js';
import type { HostPort } from './rules/destinations.js';
import { MAPPED_PORTS, memberOf, OWN_HOST_PORTS, PUBLISHED } from './rules/sets.js';
import { LOOPBACK } from './rules/terms.js';
import type { Member } from './set-contents.js';

const PROTOCOLS = { tcp: IpProtocol.Tcp, udp: IpProtocol.Udp, sctp: IpProtocol.Sctp };

/** Those that the runtime has asked us to serve. One for a single address comes before one for all. */
export function servedHostPorts(pods: readonly PodPort[]): HostPort[] {
  return pods
    .flatMap((pod) => hostPortsTo(pod, pod.attachment.portMappings))
    .sort((a, b) => Number(!a.address) - Number(!b.address));
}

/** Those of the Pod objects, which CRI-O and a chained portmap plugin serve with rules of their own. */
export function declaredHostPorts(pods: readonly PodPort[], store: ResourceStore): HostPort[] {
  return pods.flatMap((pod) => {
    const reference = pod.attachment.pod;
    const object = reference && store.get(Pod, keyOf(reference));
    if (!object || (reference.uid && object.metadata.uid && !hasUid(object, reference.uid))) {
      return [];
    }
    const { containers = [], initContainers = [] } = object.spec;
    const mappings = [...containers, ...initContainers]
      .flatMap(({ ports }) => ports)
      .flatMap(({ hostPort, hostIP, containerPort, protocol }): PortMapping[] => {
        if (!hostPort) return [];
        const name = protocol.toLowerCase() as PortMapping['protocol'];
        return [{ protocol: name, hostPort, containerPort, hostAddress: hostIP || undefined }];
      });
    return hostPortsTo(pod, mappings);
  });
}

/** What hostPorts need in the node's sets. One on loopback is for the node alone. */
export function hostPortMembers(all: readonly HostPort[]): Member[] {
  const open = all.filter(({ address }) => !address || !LOOPBACK[address.family].contains(address));
  const nameOf = ({ port, pod }: HostPort): string =>
    `${pod.address.family} ${pod.protocol} ${port}`;
  // Two pods can have one port, each at another of the node's addresses.
  const holders = new Map<string, Set<string>>();
  for (const each of open) {
    const pods = holders.get(nameOf(each)) ?? new Set();
    holders.set(nameOf(each), pods.add(each.pod.address.toString()));
  }
  return open.flatMap((each) => {
    const { port, pod } = each;
    const isAlone = holders.get(nameOf(each))!.size === 1;
    return [
      memberOf(PUBLISHED, pod),
      { set: MAPPED_PORTS, element: { protocol: pod.protocol, port } },
      ...(isAlone ? [memberOf(OWN_HOST_PORTS, { ...pod, port })] : []),
    ];
  });
}

function hostPortsTo({ clusterAddresses }: PodPort, mappings: readonly PortMapping[]): HostPort[] {
  return mappings.flatMap((mapping) =>
    clusterAddresses.flatMap((address) => hostPortTo(address, mapping) ?? []),
  );
}

function hostPortTo(address: Address, mapping: PortMapping): HostPort | undefined {
  const { protocol, hostAddress, hostPort: port, containerPort } = mapping;
  const pod = { address, protocol: PROTOCOLS[protocol], port: containerPort };
  // A pod's author chose these, and a bad one must not hold up the whole node's table.
  if (port < 1 || port > 0xffff) return undefined;
  if (hostAddress === undefined) return { port, pod };
  const only = Address.tryParse(hostAddress);
  if (only?.family !== address.family) return undefined;
  return { address: only.isUnspecified ? undefined : only, port, pod };
}

/** A UDP client that keeps sending would stay with wherever its first packet went, for ever. */
export function redirectOpenFlows(kernel: Kernel, { address, port, pod }: HostPort): void {
  if (pod.protocol !== Number(IpProtocol.Udp)) return;
  const isOwn = (destination: Address): boolean =>
    address
      ? address.equals(destination)
      : LOOPBACK.ipv4.contains(destination) ||
        kernel.nodeAddresses().some((each) => each.equals(destination));
  kernel.forgetFlows(
    { family: pod.address.family, protocol: pod.protocol, port },
    ({ destination, server }) => isOwn(destination) && !server.equals(pod.address),
  );
}
