import { Address, type IpFamily } from '../../stack/addresses.js';
import type { Endpoint } from '../../stack/linux/netlink/netfilter/sets.js';
import { keyOf } from '../resources/kind.js';
import { EndpointSlice } from '../resources/kinds/endpoint-slice.js';
import { isLeftAlone } from '../resources/kinds/proxy-labels.js';
import { externalAddressesOf, type Service } from '../resources/kinds/service.js';
import type { ResourceStore } from '../resources/store.js';
import { PROTOCOLS } from '../router/protocols.js';

type ServicePort = Service['spec']['ports'][number];

type SliceEndpoint = EndpointSlice['endpoints'][number];

export type ListedEndpoint = Endpoint &
  SliceEndpoint['conditions'] &
  Pick<SliceEndpoint, 'nodeName' | 'hints'>;

/** The key of the API server's Service, and of the slice that the API server itself keeps. */
export const API_SERVER = 'default/kubernetes';

/** Endpoints multiply by ports, so a few small objects could otherwise stall every node's agent. */
export const MAX_BACKENDS = 100_000;

interface ListedPort extends ServicePort {
  /** In any condition. */
  readonly endpoints: readonly ListedEndpoint[];
}

/** Such a Service is taken to have no endpoints. A source range costs as much as an endpoint. */
export function isTooLarge(store: ResourceStore, service: Service): boolean {
  const sizes = slicesOf(store, keyOf(service.metadata)).map(
    ({ endpoints, ports }) => endpoints.length * ports.length,
  );
  const { loadBalancerSourceRanges: ranges, ports } = service.spec;
  return sizes.reduce((sum, size) => sum + size, ranges.length * ports.length) > MAX_BACKENDS;
}

/** The Service's ports, each with the endpoints that kube-proxy would know of. */
export function proxiedPortsOf(store: ResourceStore, service: Service): ListedPort[] {
  return listedPortsOf(store, service, ({ metadata }) => !isLeftAlone(metadata.labels));
}

/** A slice gives the number for a port's name. */
function listedPortsOf(
  store: ResourceStore,
  service: Service,
  counts: (slice: EndpointSlice) => boolean = () => true,
): ListedPort[] {
  const idOf = (port: Pick<ServicePort, 'name' | 'protocol'>): string =>
    `${port.protocol} ${port.name}`;
  const lists = new Map(service.spec.ports.map((port) => [idOf(port), [] as ListedEndpoint[]]));
  const slices = isTooLarge(store, service) ? [] : slicesOf(store, keyOf(service.metadata));
  for (const { addressType, ports, endpoints } of slices.filter(counts)) {
    if (addressType === 'FQDN') continue;
    for (const { name, protocol, port } of ports) {
      const list = lists.get(idOf({ name, protocol }));
      if (!list || port === undefined) continue;
      for (const { addresses, conditions, nodeName, hints } of endpoints) {
        // The API gives no meaning to an endpoint's further addresses.
        const address = Address.parse(addresses[0]);
        list.push({ address, protocol: PROTOCOLS[protocol], port, ...conditions, nodeName, hints });
      }
    }
  }
  return service.spec.ports.map((port) => ({ ...port, endpoints: lists.get(idOf(port))! }));
}

/** Every tenant calls the API server, so whoever can write in `default` must not add to it. */
function slicesOf(store: ResourceStore, service: string): EndpointSlice[] {
  const own = service === API_SERVER && store.get(EndpointSlice, API_SERVER);
  return own ? [own] : store.find(EndpointSlice, 'service', service);
}

/** Those of one family, once each. While an endpoint moves between slices, both have it. */
export function distinct(
  endpoints: readonly ListedEndpoint[],
  family: IpFamily,
): Map<string, ListedEndpoint> {
  const byName = new Map<string, ListedEndpoint>();
  for (const each of endpoints) {
    if (each.address.family !== family || byName.get(nameOf(each))?.ready) continue;
    byName.set(nameOf(each), each);
  }
  return byName;
}

export function nameOf({ address, port }: { address: Address; port: number }): string {
  return `${address.words.join()} ${port}`;
}

/** Where kube-proxy, or the proxy that the Service names, may send clients from outside the cluster. */
export function publicEndpointsOf(store: ResourceStore, service: Service): Endpoint[] {
  const hasAddress =
    service.spec.type === 'LoadBalancer' || externalAddressesOf(service).length > 0;
  const isPublic = ({ nodePort }: ServicePort): boolean => hasAddress || nodePort !== undefined;
  if (!service.spec.ports.some(isPublic)) return [];
  return listedPortsOf(store, service)
    .filter(isPublic)
    .flatMap(({ endpoints }) => endpoints);
}
