import { Address } from '../../stack/addresses.js';
import type { Endpoint } from '../../stack/linux/netlink/netfilter/sets.js';
import { keyOf } from '../resources/kind.js';
import { EndpointSlice, servicesOf } from '../resources/kinds/endpoint-slice.js';
import { liveAddressesOf, Pod } from '../resources/kinds/pod.js';
import { externalAddressesOf, Service } from '../resources/kinds/service.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Mark } from '../router/reconciler.js';
import { PROTOCOLS } from '../router/protocols.js';
import { publicEndpointsOf } from '../services/endpoints.js';
import { EXTERNAL_IPS, memberOf, publicPort, PUBLISHED } from './rules/sets.js';
import type { Member } from './set-contents.js';

/** Addresses multiply by ports. The node's rules fail closed for those that are left out. */
const MAX_FRONTENDS = 10_000;

/** What the node's rules must know of each Service that has clients outside the cluster. */
export class PublicServices {
  /** For each address that a public Service lists, those Services, and the reverse. */
  private readonly listers = new Map<string, Set<string>>();
  private readonly listed = new Map<string, string[]>();

  /** `mark` hears the key of each Service that needs a `refresh`. */
  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    const { resources, events } = router;
    resources.onChange(Service, mark);
    resources.onChange(EndpointSlice, (_, ...slices) =>
      slices.flatMap((slice) => (slice ? servicesOf(slice) : [])).forEach(mark),
    );
    resources.onChange(Pod, (_, ...pods) => {
      for (const address of pods.flatMap((pod) => (pod ? liveAddressesOf(pod) : []))) {
        for (const service of this.listers.get(address) ?? []) mark(service);
      }
    });
    events.on('nodeAddressesChanged', () => {
      for (const service of router.store.list(Service)) {
        if (externalAddressesOf(service).length > 0) mark(keyOf(service.metadata));
      }
    });
  }

  /** The Service's members of the node's sets, as they should be now. */
  refresh(key: string): Member[] {
    const { store, config } = this.router;
    const service = store.get(Service, key);
    const endpoints = (service ? publicEndpointsOf(store, service) : []).filter(({ address }) =>
      config.clusterRanges.some((range) => range.contains(address)),
    );
    this.watch(key, [...new Set(endpoints.map(({ address }) => address.toString()))]);
    if (!service) return [];
    return [
      ...endpoints
        .filter((endpoint) => this.isPodOf(service.metadata.namespace!, endpoint))
        .map(({ address, protocol, port }) => memberOf(PUBLISHED, { address, protocol, port })),
      ...this.portsOfNode(service),
      ...frontendsOf(service),
    ];
  }

  /** Its NodePorts, and its own ports too if it has one of the node's addresses. */
  private portsOfNode(service: Service): Member[] {
    const own = new Set(this.router.kernel.nodeAddresses().map(String));
    const isHere = externalAddressesOf(service).some((address) => own.has(address));
    return service.spec.ports.flatMap(({ protocol, port, nodePort }) =>
      [...(nodePort === undefined ? [] : [nodePort]), ...(isHere ? [port] : [])].map((each) =>
        publicPort(PROTOCOLS[protocol], each),
      ),
    );
  }

  /** kube-proxy believes any EndpointSlice. A pod's status is the kubelet's word, not a tenant's. */
  private isPodOf(namespace: string, { address }: Endpoint): boolean {
    const { store, config } = this.router;
    const pods = store.find(Pod, 'address', address.toString());
    // A manifests folder is the administrator's, and need not list its pods.
    if (pods.length === 0) return config.nodeIsOptional;
    return pods.every(({ metadata }) => metadata.namespace === namespace);
  }

  private watch(service: string, addresses: string[]): void {
    for (const address of this.listed.get(service) ?? []) {
      const services = this.listers.get(address)!;
      if (services.delete(service) && services.size === 0) this.listers.delete(address);
    }
    for (const address of addresses) {
      this.listers.set(address, (this.listers.get(address) ?? new Set<string>()).add(service));
    }
    if (addresses.length > 0) this.listed.set(service, addresses);
    else this.listed.delete(service);
  }
}

function frontendsOf(service: Service): Member[] {
  const [addresses, { ports }] = [externalAddressesOf(service), service.spec];
  if (addresses.length * ports.length > MAX_FRONTENDS) return [];
  return addresses
    .map((text) => Address.parse(text))
    .flatMap((address) =>
      ports.map(({ protocol, port }) =>
        memberOf(EXTERNAL_IPS, { address, protocol: PROTOCOLS[protocol], port }),
      ),
    );
}
