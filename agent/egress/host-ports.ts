import { Address } from '../../stack/addresses.js';
import { IpProtocol } from '../../stack/protocols/transport.js';
import type { NodeRouter } from '../router/node-router.js';
import { protocolNumber } from '../services/endpoints.js';
import type { HostPort } from './node-rules.js';

/** Those of this node's pods. One for a single address comes before one for all. */
export function hostPortsOf({ pods }: NodeRouter): HostPort[] {
  const ports = [...pods.values()].flatMap(({ attachment, clusterAddresses }) =>
    attachment.portMappings.flatMap(({ protocol, hostAddress, hostPort, containerPort }) => {
      const only = hostAddress === undefined ? undefined : Address.parse(hostAddress);
      return clusterAddresses
        .filter(({ family }) => family === (only?.family ?? family))
        .map((address) => ({
          address: only?.isUnspecified ? undefined : only,
          port: hostPort,
          pod: { address, protocol: protocolNumber(protocol), port: containerPort },
        }));
    }),
  );
  return ports.sort((a, b) => Number(!a.address) - Number(!b.address));
}

/** A UDP client that keeps sending would stay with wherever its first packet went, for ever. */
export function redirectOpenFlows({ kernel }: NodeRouter, { address, port, pod }: HostPort): void {
  if (pod.protocol !== Number(IpProtocol.Udp)) return;
  const own = address ? [address] : kernel.nodeAddresses();
  kernel.forgetFlows(
    { family: pod.address.family, protocol: pod.protocol, port },
    ({ destination, server }) =>
      own.some((each) => each.equals(destination)) && !server.equals(pod.address),
  );
}
