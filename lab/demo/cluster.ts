import type { Lab, Node, Pod } from '../index.js';

export const TENANTS = `apiVersion: podrouter.io/v1alpha1
kind: RoutingInstance
metadata: {name: blue}
spec: {namespaces: [shop], subnets: [192.168.0.0/24, "fd00:aa::/64"]}
---
apiVersion: podrouter.io/v1alpha1
kind: RoutingInstance
metadata: {name: red}
spec: {namespaces: [bank], subnets: [192.168.0.0/24, "fd00:aa::/64"]}`;

/** Every pod answers a connection to this port with its own name. */
export const NAME_PORT = 80;

export interface Tenant {
  instance: string;
  client: Pod;
  server: Pod;
}

export interface Cluster {
  nodes: Node[];
  blue: Tenant & { db: Pod };
  red: Tenant;
}

export async function startCluster(lab: Lab): Promise<Cluster> {
  lab.manifests.write('tenants', TENANTS);
  const nodes = [lab.createNode('n1'), lab.createNode('n2')];
  await Promise.all(nodes.map((node) => node.agent.start()));
  const [n1, n2] = nodes;
  return {
    nodes,
    blue: {
      instance: 'blue',
      client: await startPod(n1, 'shop/client', 10),
      server: await startPod(n2, 'shop/server', 20),
      db: await startPod(n1, 'shop/db', 30),
    },
    red: {
      instance: 'red',
      client: await startPod(n1, 'bank/client', 10),
      server: await startPod(n2, 'bank/server', 20),
    },
  };
}

async function startPod(node: Node, name: string, host: number): Promise<Pod> {
  const annotations = { 'podrouter.io/address': `192.168.0.${host},fd00:aa::${host}` };
  const pod = await node.addPod(name, { annotations });
  await pod.listen((socket) => socket.resume().end(name), NAME_PORT);
  return pod;
}
