import { Address, type IpFamily } from '../../stack/addresses.js';
import type { Endpoint } from '../../stack/linux/netlink/netfilter/rules.js';
import { IpProtocol } from '../../stack/protocols/transport.js';
import { keyOf } from '../resources/kind.js';
import { EndpointSlice } from '../resources/kinds/endpoint-slice.js';
import { externalAddressesOf, type Service } from '../resources/kinds/service.js';
import type { ResourceStore } from '../resources/store.js';

export type ServicePort = Service['spec']['ports'][number];

export type ListedEndpoint = Endpoint &
  EndpointSlice['endpoints'][number]['conditions'] & { readonly nodeName?: string };

/** The key of the API server's Service, and of the slice that the API server itself keeps. */
export const API_SERVER = 'default/kubernetes';

const PROTOCOLS: Record<string, IpProtocol> = {
  tcp: IpProtocol.Tcp,
  udp: IpProtocol.Udp,
  sctp: IpProtocol.Sctp,
};

export function protocolNumber(name: string): number {
  return PROTOCOLS[name.toLowerCase()];
}

/** Every endpoint of one port, in any condition. A slice gives the number for the port's name. */
export function endpointsOf(
  store: ResourceStore,
  service: Service,
  { name, protocol }: ServicePort,
): ListedEndpoint[] {
  return slicesOf(store, keyOf(service.metadata)).flatMap(({ addressType, ports, endpoints }) => {
    const port = ports.find((each) => each.name === name && each.protocol === protocol)?.port;
    if (port === undefined || addressType === 'FQDN') return [];
    // The API gives no meaning to an endpoint's further addresses.
    return endpoints.map(({ addresses: [address], conditions, nodeName }) => ({
      address: Address.parse(address),
      protocol: protocolNumber(protocol),
      port,
      ...conditions,
      nodeName,
    }));
  });
}

/** Every tenant calls the API server, so whoever can write in `default` must not add to it. */
function slicesOf(store: ResourceStore, service: string): EndpointSlice[] {
  const own = service === API_SERVER && store.get(EndpointSlice, API_SERVER);
  return own ? [own] : store.find(EndpointSlice, 'service', service);
}

/** Those that take new flows: the ready ones or, if there are none, those still serving as they end. */
export function usable(
  endpoints: readonly ListedEndpoint[],
  family: IpFamily,
  onlyNode: string | undefined,
): ListedEndpoint[] {
  const near = endpoints.filter(
    ({ address, nodeName }) =>
      address.family === family && (onlyNode === undefined || nodeName === onlyNode),
  );
  const ready = near.filter((each) => each.ready);
  const chosen = ready.length > 0 ? ready : near.filter((each) => each.serving && each.terminating);
  // While an endpoint moves between slices, both have it.
  return [...new Map(chosen.map((each) => [nameOf(each), each])).values()];
}

export function nameOf({ address, port }: { address: Address; port: number }): string {
  return `${address.words.join()} ${port}`;
}

/** Where kube-proxy may send clients from outside the cluster. */
export function publicEndpointsOf(store: ResourceStore, service: Service): Endpoint[] {
  const hasAddress =
    service.spec.type === 'LoadBalancer' || externalAddressesOf(service).length > 0;
  return service.spec.ports
    .filter(({ nodePort }) => hasAddress || nodePort !== undefined)
    .flatMap((port) => endpointsOf(store, service, port));
}
