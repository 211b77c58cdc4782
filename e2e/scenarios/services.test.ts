import { afterAll, beforeAll, expect, test } from 'vitest';
import { API_SERVICE_ADDRESS } from '../cluster/addresses.js';
import {
  apply,
  get,
  kubectl,
  MADE,
  NODE_A,
  NODE_B,
  onNode,
  readyCondition,
  resource,
} from '../testing/cluster.js';
import {
  createTenant,
  type Pod,
  podTemplate,
  readyPod,
  startPod,
  UNREACHABLE,
} from '../testing/workloads.js';

const subnets = ['192.168.0.0/24', 'fd00:aaaa::/64'];

let blue: string, red: string;
let client: Pod, server: Pod, stranger: Pod;
let nodeAddresses: Record<string, string[]>;

async function createService(namespace: string, name: string, spec: object) {
  const all = { ipFamilyPolicy: 'RequireDualStack', ports: [{ port: 80 }], ...spec };
  const metadata = { namespace, name, labels: MADE };
  await apply({ apiVersion: 'v1', kind: 'Service', metadata, spec: all });
  return (await get('-n', namespace, 'service', name)).spec;
}

async function startVariant(namespace: string, name: string, container: object) {
  const template = podTemplate({ node: NODE_B, labels: { app: name } });
  const containers = [{ ...template.spec.containers[0], ...container }];
  const metadata = { ...template.metadata, namespace, name };
  await apply({ apiVersion: 'v1', kind: 'Pod', metadata, spec: { ...template.spec, containers } });
  return readyPod(namespace, name);
}

/** An HTTP GET from a node's own namespace. */
function fetchOn(node: string, address: string, port: number, path = '/') {
  const request = `printf 'GET ${path} HTTP/1.0\\r\\n\\r\\n' >&3`;
  const exchange = `exec 3<>/dev/tcp/${address}/${port}; ${request}; tail -1 <&3`;
  return onNode(node, `timeout 4 bash -ec "${exchange}" 2>/dev/null || echo ${UNREACHABLE}`);
}

/** BusyBox writes every client's address in the IPv6 form. */
const peerOf = (answer: string) => answer.replace(/^\[(::ffff:)?|\]$/g, '');

beforeAll(async () => {
  [blue, red] = await Promise.all([
    createTenant('blue', { subnets }),
    createTenant('red', { subnets, egress: 'None' }),
  ]);
  [client, server, stranger] = await Promise.all([
    startPod(blue, 'client', { node: NODE_A }),
    startPod(blue, 'server', { node: NODE_B, labels: { app: 'server' } }),
    startPod(red, 'stranger', { node: NODE_B, labels: { app: 'stranger' } }),
  ]);
  const addressesOf = ({ status }: any) =>
    status.addresses.filter(({ type }) => type === 'InternalIP').map(({ address }) => address);
  const { items } = await get('nodes');
  nodeAddresses = Object.fromEntries(items.map((node) => [node.metadata.name, addressesOf(node)]));
});

afterAll(() => kubectl('delete', 'services', '--all-namespaces', '-l', Object.keys(MADE)[0]));

test('an HTTP Service answers its instance and the nodes, and another once it is shared', async () => {
  const { clusterIPs } = await createService(blue, 'web', { selector: { app: 'server' } });
  const both = [server.id, server.id];
  await expect.poll(() => client.fetchAll(clusterIPs)).toEqual(both);
  await expect.poll(() => server.fetchAll(clusterIPs)).toEqual(both);
  for (const node of [NODE_A, NODE_B]) {
    for (const address of clusterIPs)
      await expect.poll(() => fetchOn(node, address, 80)).toBe(server.id);
  }
  expect(await stranger.fetchAll(clusterIPs)).toEqual([UNREACHABLE, UNREACHABLE]);

  const service = { namespace: blue, name: 'web' };
  await apply(resource('SharedService', blue, { service, routingInstances: [red] }));
  await expect.poll(() => stranger.fetchAll(clusterIPs)).toEqual(both);
  await expect
    .poll(async () => readyCondition(await get('sharedservice', blue))?.status)
    .toBe('True');
});

test('a tenant without egress resolves names and reaches the API server, with no set-up', async () => {
  const answer = new RegExp(`^Address: ${API_SERVICE_ADDRESS}$`, 'm');
  const { clusterIPs } = (await get('-n', 'kube-system', 'service', 'kube-dns')).spec;
  for (const pod of [client, stranger]) {
    // With no address, the server is the one that the kubelet gave the pod.
    for (const address of ['', ...clusterIPs]) {
      const lookUp = `timeout 4 nslookup -type=a kubernetes.default.svc.cluster.local. ${address}`;
      await expect.poll(() => pod.exec(`${lookUp} || true`)).toMatch(answer);
    }
  }
  const knock = (address: string) =>
    `printf 'GET / HTTP/1.0\\r\\n\\r\\n' | timeout 4 nc ${address} || echo ${UNREACHABLE}`;
  const [slice] = (await get('-n', 'default', 'endpointslices')).items;
  const direct = `${slice.endpoints[0].addresses[0]} ${slice.ports[0].port}`;
  expect(await stranger.exec(knock('$KUBERNETES_SERVICE_HOST 443'))).toContain('HTTPS server');
  expect(await stranger.exec(knock(direct))).toBe(UNREACHABLE);
  expect(await client.exec(knock(direct))).toContain('HTTPS server');
});

test("kube-proxy's NodePorts work on every node, and Local keeps the client's address", async () => {
  const spec = { type: 'NodePort', selector: { app: 'stranger' } };
  const [everywhere, local] = await Promise.all([
    createService(red, 'everywhere', spec),
    createService(red, 'local', { ...spec, externalTrafficPolicy: 'Local' }),
  ]).then((services) => services.map(({ ports }) => ports[0].nodePort));
  for (const family of [0, 1]) {
    const [a, b] = [NODE_A, NODE_B].map((node) => nodeAddresses[node][family]);
    await expect.poll(() => fetchOn(NODE_B, a, everywhere)).toBe(stranger.id);
    await expect.poll(() => fetchOn(NODE_A, b, everywhere)).toBe(stranger.id);
    const peer = async () => peerOf(await fetchOn(NODE_A, b, local, '/cgi-bin/peer'));
    await expect.poll(peer).toMatch(family === 0 ? a : /^2001:0?db8:/);
    for (const address of [a, b]) {
      await expect.poll(() => client.fetch(address, `:${everywhere}/`)).toBe(stranger.id);
    }
  }
});

test("a NodePort with a tenant's own endpoints does not reach another's pod", async () => {
  const { ports } = await createService(blue, 'thief', { type: 'NodePort' });
  const victim = await startPod(red, 'victim', { node: NODE_A });
  await apply({
    apiVersion: 'discovery.k8s.io/v1',
    kind: 'EndpointSlice',
    metadata: { namespace: blue, name: 'thief', labels: { 'kubernetes.io/service-name': 'thief' } },
    addressType: 'IPv4',
    ports: [{ name: '', port: 80 }],
    endpoints: [{ addresses: [victim.addresses[0]] }],
  });
  const [address] = nodeAddresses[NODE_A];
  const { nodePort } = ports[0];
  // The node itself is trusted, so this shows that kube-proxy has taken the bait.
  await expect.poll(() => fetchOn(NODE_A, address, nodePort)).toBe(victim.id);
  expect(await fetchOn(NODE_B, address, nodePort)).toBe(UNREACHABLE);
  expect(await client.fetch(address, `:${nodePort}/`)).toBe(UNREACHABLE);
});

test('a hostPort answers the other node and its pods', async () => {
  const pod = await startVariant(red, 'edge', { ports: [{ containerPort: 80, hostPort: 8088 }] });
  for (const address of nodeAddresses[NODE_B]) {
    await expect.poll(() => fetchOn(NODE_A, address, 8088)).toBe(pod.id);
    expect(await client.fetch(address, ':8088/')).toBe(pod.id);
  }
});

test('a peering of overlapping subnets is refused in its status', async () => {
  const ends = [blue, red].map((routingInstance) => ({ routingInstance, prefixes: [subnets[0]] }));
  await apply(resource('InstancePeering', blue, { ends }));
  await expect
    .poll(async () => readyCondition(await get('instancepeering', blue)))
    .toMatchObject({ status: 'False', reason: 'PrefixOverlap' });
});
