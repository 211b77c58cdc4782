// The objects of a dual-stack cluster of any size, as node 0 sees it. Each is made from its number.

import { type Attachment, deviceNameOf } from '../../agent/attachments/attachment.js';
import { TenantPool } from '../../agent/cluster/tenant-pool.js';
import type { Kind } from '../../agent/resources/kind.js';
import { AddressClaim } from '../../agent/resources/kinds/address-claim.js';
import { EndpointSlice } from '../../agent/resources/kinds/endpoint-slice.js';
import { Namespace } from '../../agent/resources/kinds/namespace.js';
import { NetworkPolicy } from '../../agent/resources/kinds/network-policy.js';
import { Node } from '../../agent/resources/kinds/node.js';
import { Pod } from '../../agent/resources/kinds/pod.js';
import { RoutingInstance } from '../../agent/resources/kinds/routing-instance.js';
import { Service } from '../../agent/resources/kinds/service.js';
import { DEFAULT_VNI, VniClaim } from '../../agent/resources/kinds/vni-claim.js';
import { GATEWAY_MAC, macFor } from '../../agent/router/address-plan.js';
import { Address, Prefix } from '../../stack/addresses.js';

export type Document = readonly [kind: Kind, body: object];

export const CLUSTER_RANGES = ['10.0.0.0/10', 'fd00:10::/48'].map((text) => Prefix.parse(text));
export const SERVICE_RANGES = ['10.96.0.0/12', 'fd00:96::/108'].map((text) => Prefix.parse(text));
export const LOCAL_PODS = 110;
const PODS_PER_NODE = 30;
const PODS_PER_SERVICE = 15;
const SERVICES_PER_NAMESPACE = 10;
const PODS_PER_NAMESPACE = PODS_PER_SERVICE * SERVICES_PER_NAMESPACE;
/** Every fifth namespace belongs to one of these. */
const TENANTS = 10;
const SUBNET = Prefix.parse('192.168.0.0/16');

const octets = (number: number): string => `${number >> 8}.${number & 255}`;
const range = (count: number): number[] => Array.from({ length: count }, (_, i) => i);
const namespaceOf = (pod: number): number => Math.floor(pod / PODS_PER_NAMESPACE);
const serviceOf = (pod: number): number => Math.floor(pod / PODS_PER_SERVICE);

function tenantOf(namespace: number): number | undefined {
  return namespace % 5 === 0 ? (namespace / 5) % TENANTS : undefined;
}

function referenceTo(tenant: number | undefined): { name: string; uid: string } {
  return { name: tenant === undefined ? 'default' : `tenant${tenant}`, uid: '' };
}

export class ModelCluster {
  readonly pods: number;
  /** Spread over the namespaces, so that the node has the tunnels of many tenants. */
  readonly localPods: readonly number[];
  private readonly pools: readonly TenantPool[];

  constructor(readonly nodes: number) {
    this.pods = nodes * PODS_PER_NODE;
    const stride = Math.floor(this.pods / PODS_PER_NAMESPACE / LOCAL_PODS) | 1;
    const step = stride % 5 === 0 ? stride - 2 : stride;
    this.localPods = range(LOCAL_PODS).map(
      (i) => (i * (step * PODS_PER_NAMESPACE + 1)) % this.pods,
    );
    this.pools = range(TENANTS).map(
      (i) => new TenantPool(RoutingInstance.schema.parse(this.instance(i)[1])),
    );
  }

  *documents(): Generator<Document> {
    for (const tenant of range(TENANTS)) {
      const vni = DEFAULT_VNI + 1 + tenant;
      yield this.instance(tenant);
      yield [
        VniClaim,
        { metadata: { name: String(vni) }, spec: { routingInstance: referenceTo(tenant), vni } },
      ];
    }
    for (const node of range(this.nodes)) yield this.node(node);
    for (const number of range(this.pods / PODS_PER_NAMESPACE)) {
      yield this.namespace(number);
      yield this.policy(number);
    }
    for (const pod of range(this.pods)) {
      yield this.pod(pod);
      if (tenantOf(namespaceOf(pod)) !== undefined) yield this.claim(pod);
    }
    for (const service of range(this.pods / PODS_PER_SERVICE)) {
      yield* [this.service(service), this.slice(service, 0), this.slice(service, 1)];
    }
  }

  node(number: number, subnet = 16): Document {
    const podCIDRs = [`10.${octets(number)}.0/24`, `fd00:10:0:${number.toString(16)}::/64`];
    const addresses = [{ type: 'InternalIP', address: `172.${subnet}.${octets(number + 1)}` }];
    return [Node, { metadata: { name: `n${number}` }, spec: { podCIDRs }, status: { addresses } }];
  }

  namespace(number: number, role = number === 1 ? 'monitoring' : 'work'): Document {
    return [Namespace, { metadata: { name: `ns${number}`, labels: { role } } }];
  }

  /** Admits the namespace's own front ends, and the monitoring namespace. */
  policy(namespace: number, port = 8080): Document {
    const from = [
      { podSelector: { matchLabels: { tier: 'front' } } },
      { namespaceSelector: { matchLabels: { role: 'monitoring' } } },
    ];
    const metadata = { namespace: `ns${namespace}`, name: 'inbound' };
    return [NetworkPolicy, { metadata, spec: { ingress: [{ from, ports: [{ port }] }] } }];
  }

  pod(number: number, tier = 'front'): Document {
    const labels = { app: `app${serviceOf(number)}`, tier };
    const { nodeName, addresses } = this.placeOf(number);
    return [
      Pod,
      {
        metadata: { namespace: `ns${namespaceOf(number)}`, name: `pod${number}`, labels },
        spec: { nodeName, containers: [{ ports: [{ name: 'http', containerPort: 8080 }] }] },
        status: { phase: 'Running', podIPs: addresses.map((ip) => ({ ip })) },
      },
    ];
  }

  claim(pod: number, node = this.placeOf(pod).nodeName): Document {
    const [tenant, address] = [tenantOf(namespaceOf(pod))!, this.tenantAddressOf(pod)];
    const [podNamespace, podName] = [`ns${namespaceOf(pod)}`, `pod${pod}`];
    const attachment = { containerId: podName, interface: 'eth0', podNamespace, podName };
    const spec = {
      routingInstance: referenceTo(tenant),
      address: String(address),
      node,
      attachment,
    };
    return [AddressClaim, { metadata: { name: this.pools[tenant].claimName(address) }, spec }];
  }

  service(number: number, port = 80): Document {
    const clusterIPs = [`10.96.${octets(number + 1)}`, `fd00:96::${(number + 1).toString(16)}`];
    return [
      Service,
      { metadata: this.serviceName(number), spec: { clusterIPs, ports: [{ port }] } },
    ];
  }

  /** `family` is 0 for IPv4, and 1 for IPv6. */
  slice(service: number, family: number, isFirstReady = true): Document {
    const { namespace, name } = this.serviceName(service);
    const endpoints = range(PODS_PER_SERVICE).map((i) => {
      const { nodeName, addresses } = this.placeOf(service * PODS_PER_SERVICE + i);
      return {
        nodeName,
        addresses: [addresses[family]],
        conditions: { ready: i > 0 || isFirstReady },
      };
    });
    const metadata = {
      namespace,
      name: `${name}-${family}`,
      labels: { 'kubernetes.io/service-name': name },
    };
    const addressType = ['IPv4', 'IPv6'][family];
    return [EndpointSlice, { metadata, addressType, endpoints, ports: [{ port: 8080 }] }];
  }

  /** What an ADD of this local pod left in the state directory. */
  attachment(pod: number): Attachment {
    const id = { network: 'podrouter', containerId: `pod${pod}`, ifName: 'eth0' };
    const [stackName, tenant] = [deviceNameOf(id), tenantOf(namespaceOf(pod))];
    const addresses = [
      ...this.placeOf(pod).addresses.map((address) => ({ address, kind: 'cluster' as const })),
      ...(tenant === undefined
        ? []
        : [{ address: String(this.tenantAddressOf(pod)), kind: 'tenant' as const }]),
    ];
    const link = {
      name: id.ifName,
      stackName,
      mtu: 1450,
      mac: String(macFor(stackName)),
      gatewayMac: String(GATEWAY_MAC),
    };
    return {
      ...id,
      pod: { namespace: `ns${namespaceOf(pod)}`, name: `pod${pod}` },
      portMappings: [],
      bandwidth: {},
      interfaces: [{ ...link, addresses, routes: [], routingInstance: referenceTo(tenant) }],
    };
  }

  private instance(tenant: number): Document {
    const namespaces = range(this.pods / PODS_PER_NAMESPACE).filter(
      (each) => tenantOf(each) === tenant,
    );
    const spec = { namespaces: namespaces.map((each) => `ns${each}`), subnets: [String(SUBNET)] };
    return [RoutingInstance, { metadata: referenceTo(tenant), spec }];
  }

  private serviceName(number: number): { namespace: string; name: string } {
    return { namespace: `ns${Math.floor(number / SERVICES_PER_NAMESPACE)}`, name: `app${number}` };
  }

  private placeOf(pod: number): { nodeName: string; addresses: string[] } {
    const position = this.localPods.indexOf(pod);
    const others = this.nodes - 1;
    const node = position >= 0 ? 0 : 1 + (pod % others);
    const host = 2 + (position >= 0 ? position : Math.floor(pod / others));
    const addresses = [
      `10.${octets(node)}.${host}`,
      `fd00:10:0:${node.toString(16)}::${host.toString(16)}`,
    ];
    return { nodeName: `n${node}`, addresses };
  }

  private tenantAddressOf(pod: number): Address {
    const earlierNamespaces = Math.floor(namespaceOf(pod) / 5 / TENANTS);
    return SUBNET.address.plus(
      2 + earlierNamespaces * PODS_PER_NAMESPACE + (pod % PODS_PER_NAMESPACE),
    );
  }
}
