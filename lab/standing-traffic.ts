// Two nodes with a flow of every kind between them, for showing that an event disturbs none.

import { FAMILIES } from './address-plan.js';
import { Chat, Stream, type StreamReport, type Target } from './flows.js';
import type { Host } from './host.js';
import type { Lab } from './lab.js';
import { resource } from './manifests.js';
import type { Node, NodeOptions } from './node.js';
import type { Pod } from './pod.js';
import { service } from './services.js';
import { waitFor } from './wait.js';

export interface StandingTraffic {
  readonly nodes: readonly [Node, Node];
  /** On the first node. Its policy admits nothing, so all that reaches it is by a session. */
  readonly client: Pod;
  /** On the second node. */
  readonly server: Pod;
  /** On the first node, in the client's namespace. No policy selects it. */
  readonly neighbour: Pod;
  /** Resolves once every flow has carried something new. Rejects if a connection was reset. */
  flowing(): Promise<void>;
  /** What became of each flow's datagrams, by its name. */
  stop(): Promise<Record<string, StreamReport>>;
}

const SERVICE_IPS = { ipv4: '10.96.0.10', ipv6: 'fd00:10:96::10' };
const SERVICE_PORTS = { ipv4: 7001, ipv6: 7002 };
const INTERVAL_MS = 5;

export function denyIngress(namespace: string, app: string): object {
  return {
    apiVersion: 'networking.k8s.io/v1',
    kind: 'NetworkPolicy',
    metadata: { namespace, name: `deny-${app}` },
    spec: { podSelector: { matchLabels: { app } }, policyTypes: ['Ingress'] },
  };
}

export async function startTraffic(lab: Lab, options?: NodeOptions): Promise<StandingTraffic> {
  const subnets = ['192.168.0.0/22', 'fd00:aa::/64'];
  const blue = resource('RoutingInstance', 'blue', { namespaces: ['shop'], subnets });
  lab.manifests.write('standing', blue, denyIngress('shop', 'client'));
  const nodes = [lab.createNode('n1', options), lab.createNode('n2', options)] as const;
  await Promise.all(nodes.map(({ agent }) => agent.start()));
  const [client, neighbour, server] = await Promise.all([
    nodes[0].addPod('shop/client', { labels: { app: 'client' } }),
    nodes[0].addPod('shop/neighbour'),
    nodes[1].addPod('shop/server'),
  ]);
  await publish(lab, nodes[0], server);

  const ways = FAMILIES.flatMap((family, i): [string, Host, Target][] => [
    [`local ${family}`, neighbour, { address: neighbour.address(family), port: 7003 + i }],
    [`overlay ${family}`, server, { address: server.tenantAddress(family), port: 7005 + i }],
    [
      `Service ${family}`,
      server,
      { address: SERVICE_IPS[family], port: SERVICE_PORTS[family], bound: server.address(family) },
    ],
    [`NAT ${family}`, lab.outside, { address: lab.outside.address(family), port: 7007 + i }],
  ]);
  const flows = await Promise.all(
    ways.map(async ([name, far, target]) => {
      const stream = await Stream.start(client, far, target, INTERVAL_MS);
      return { name, stream, chat: await Chat.open(client, far, target) };
    }),
  );

  const flowing = async (): Promise<void> => {
    const checks = flows.map(({ name, stream, chat }) =>
      Promise.all([stream.flowing(), chat.exchange()]).catch(({ message }: Error) => {
        throw new Error(`${name}: ${message}`);
      }),
    );
    await Promise.all(checks);
  };
  const stop = async (): Promise<Record<string, StreamReport>> => {
    await flowing();
    const reports = flows.map(async ({ name, stream }) => [name, await stream.stop()] as const);
    return Object.fromEntries(await Promise.all(reports));
  };
  return { nodes, client, server, neighbour, flowing, stop };
}

async function publish(lab: Lab, { agent }: Node, server: Pod): Promise<void> {
  const ports = Object.values(SERVICE_PORTS).flatMap((port) =>
    ['TCP', 'UDP'].map((protocol) => ({ protocol, port })),
  );
  const endpoints = FAMILIES.map((family) => server.address(family));
  const clusterIPs = Object.values(SERVICE_IPS);
  lab.manifests.write(
    'standing-service',
    ...service('shop/echo', clusterIPs, { ports, endpoints }),
  );
  await waitFor('the Service', async () =>
    (await agent.cli('show routes --routing-instance blue')).includes(SERVICE_IPS.ipv6),
  );
}
