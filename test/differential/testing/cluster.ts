// The objects that every world is built from, and the API server that gives them to kube-proxy.

import { connect } from 'node:net';
import type { ApiServer } from '../../../e2e/cluster/api-server.js';
import { program } from '../../../e2e/cluster/programs.js';
import { CLUSTER_CIDRS, podCidrs, underlayAddresses } from '../../../lab/address-plan.js';
import type { Node } from '../../../lab/index.js';
import { service, type ServiceOptions } from '../../../lab/services.js';
import { PORT } from '../../services/testing/traffic.js';

const pair = (ipv4: string, ipv6: string) => ({ ipv4, ipv6 });
const inBlock = (block: number, host: number) =>
  pair(`10.244.${block}.${host}`, `fd00:10:244:${block || ''}::${host}`.replace(':::', '::'));
/** Documentation ranges (RFC 5737, RFC 3849). */
const distant = (host: number) => pair(`198.51.100.${host}`, `2001:db8:1::${host}`);

/** Every world has these addresses, and observations call them by these names. */
export const ADDRESSES = {
  outside: underlayAddresses(1),
  n1: underlayAddresses(11),
  n2: underlayAddresses(12),
  "n1's router": inBlock(0, 0),
  "n2's router": inBlock(1, 0),
  "n1's gateway": inBlock(0, 1),
  "n2's gateway": inBlock(1, 1),
  client: inBlock(0, 2),
  near: inBlock(0, 3),
  mapped: inBlock(0, 4),
  crio: inBlock(0, 5),
  far: inBlock(1, 2),
  nobody: inBlock(0, 99),
  distant: distant(1),
  elsewhere: distant(2),
  'egress address': distant(3),
  'fenced balancer': distant(10),
  balancer: distant(11),
  'external IP': distant(12),
  'probe source': pair('169.254.7.127', 'fd16:9254:7127:1337:ffff:ffff:ffff:ffff'),
  anonymous: pair('169.254.1.3', 'fd70:6f64:7274::3'),
  'link-local cache': pair('169.254.20.10', 'fd00:169:254::10'),
  loopback: pair('127.0.0.1', '::1'),
};
export type Name = keyof typeof ADDRESSES;

const NODE_OF: Partial<Record<Name, string>> = { client: 'n1', near: 'n1', far: 'n2' };
const LOCAL = { externalTrafficPolicy: 'Local' };

interface Definition {
  backend?: Name;
  nodePort?: number;
  balancer?: Name;
  spec?: object;
}

/** Each serves port 80. Its cluster IPs follow from its place here. */
const SERVICES = {
  near: { backend: 'near', nodePort: 30_001 },
  far: { backend: 'far', nodePort: 30_002 },
  'near-local': { backend: 'near', nodePort: 30_003, spec: LOCAL },
  'far-local': { backend: 'far', nodePort: 30_004, spec: LOCAL },
  empty: { nodePort: 30_005 },
  self: { backend: 'client', nodePort: 30_006 },
  'own-node': { backend: 'n1' },
  'other-node': { backend: 'n2' },
  beyond: { backend: 'distant' },
  'far-internal': { backend: 'far', spec: { internalTrafficPolicy: 'Local' } },
  fenced: {
    backend: 'near',
    balancer: 'fenced balancer',
    spec: { loadBalancerSourceRanges: ['192.0.2.0/24', '2001:db8::/64'] },
  },
  balanced: { backend: 'near', balancer: 'balancer', spec: LOCAL },
  external: { backend: 'far', spec: { externalIPs: Object.values(ADDRESSES['external IP']) } },
} satisfies Record<string, Definition>;
export type ServiceName = keyof typeof SERVICES | 'dns' | 'unassigned';

export function clusterIPs(name: ServiceName) {
  const host = 20 + [...Object.keys(SERVICES), 'dns', 'unassigned'].indexOf(name);
  return pair(`10.96.0.${host}`, `fd00:10:96::${host}`);
}

function documents(key: string, name: ServiceName, port: number, definition: Definition) {
  const { backend, nodePort, balancer, spec } = definition;
  const type = balancer ? 'LoadBalancer' : nodePort ? 'NodePort' : 'ClusterIP';
  const addresses = Object.values(clusterIPs(name));
  const ingress = Object.values(balancer ? ADDRESSES[balancer] : {}).map((ip) => ({ ip }));
  const options: ServiceOptions = {
    ports: ['TCP', 'UDP'].map((protocol) => ({ protocol, port, target: PORT, nodePort })),
    endpoints: Object.values(backend ? ADDRESSES[backend] : {}).map((address) => ({
      address: String(address),
      nodeName: NODE_OF[backend!],
    })),
    spec: {
      type,
      clusterIP: addresses[0],
      ipFamilyPolicy: 'RequireDualStack',
      ...(balancer && { allocateLoadBalancerNodePorts: false }),
      ...spec,
    },
    status: balancer && { loadBalancer: { ingress } },
  };
  return service(key, addresses, options);
}

export const SERVICE_DOCUMENTS: any[] = [
  ...Object.entries(SERVICES).flatMap(([name, definition]) =>
    documents(`shop/${name}`, name as ServiceName, 80, definition),
  ),
  ...documents('kube-system/kube-dns', 'dns', 53, { backend: 'distant' }),
];

export async function fillApiServer(api: ApiServer) {
  const nodes = (['n1', 'n2'] as const).map((name, block) => ({
    apiVersion: 'v1',
    kind: 'Node',
    metadata: { name },
    spec: { podCIDRs: Object.values(podCidrs(block)) },
    status: {
      addresses: Object.values(ADDRESSES[name]).map((address) => ({ type: 'InternalIP', address })),
    },
  }));
  const namespace = { apiVersion: 'v1', kind: 'Namespace', metadata: { name: 'shop' } };
  const items = [namespace, ...nodes, ...SERVICE_DOCUMENTS];
  await api.kubectl(
    ['create', '-f', '-'],
    JSON.stringify({ apiVersion: 'v1', kind: 'List', items }),
  );
  for (const { metadata, status } of SERVICE_DOCUMENTS.filter((each) => each.status)) {
    const patch = ['--subresource=status', '--type=merge', `-p=${JSON.stringify({ status })}`];
    await api.kubectl(['-n', 'shop', 'patch', 'service', metadata.name, ...patch]);
  }
}

/** The API server is on this process's loopback, so the node gets a relay on its own. */
export async function startKubeProxy(node: Node, api: ApiServer, mode: string) {
  await node.listen((socket) => {
    const upstream = connect(6443, '127.0.0.1').on('error', () => socket.destroy());
    socket
      .on('close', () => upstream.destroy())
      .pipe(upstream)
      .pipe(socket);
  }, 6443);
  const proxy = node.spawn([
    program('kube-proxy'),
    `--kubeconfig=${api.kubeconfig}`,
    `--hostname-override=${node.name}`,
    `--proxy-mode=${mode}`,
    `--cluster-cidr=${Object.values(CLUSTER_CIDRS).join()}`,
    // The size of the conntrack table is machine-wide.
    '--conntrack-max-per-core=0',
  ]);
  const last = Object.values(clusterIPs('dns'));
  await proxy.waitFor('its rules', async () => {
    const rules = await node.run('nft list ruleset');
    return last.every((address) => rules.includes(address));
  });
}
