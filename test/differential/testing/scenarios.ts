// The one table. Each row says what Linux does, and podrouter does the same unless the row says not.

import type { Host } from '../../../lab/index.js';
import { PORT } from '../../services/testing/traffic.js';
import { ADDRESSES, clusterIPs, type Name, type ServiceName } from './cluster.js';
import { call, overUdp, ping, publicPortsOf } from './observe.js';
import type { HostName } from './world.js';

type Family = 'ipv4' | 'ipv6';
type Observe = (hosts: Record<HostName, Host>, family: Family) => Promise<string>;
/** By family or by kube-proxy's mode, where Linux itself differs. */
type Outcome = string | Partial<Record<Family | 'iptables' | 'nftables', string>>;

export interface Scenario {
  name: string;
  observe: Observe;
  linux: Outcome;
  /** Limits it to a family, or to a mode of kube-proxy. */
  only?: string[];
  /** `row` is how a row of the manual's table of differences begins. */
  differs?: { row: string; podrouter: Outcome; onlyWithTenants?: boolean };
}

type Target = Name | `Service ${ServiceName}`;

function addressOf(target: Target, family: Family) {
  const service = /^Service (.*)/.exec(target)?.[1] as ServiceName | undefined;
  return (service ? clusterIPs(service) : ADDRESSES[target as Name])[family];
}

const calls =
  (from: HostName, to: Target, port = PORT, local?: Name): Observe =>
  (hosts, family) =>
    call(hosts[from], addressOf(to, family), port, local && ADDRESSES[local][family]);

const sendsFrom =
  (from: HostName, localPort: number, to: Target = 'outside', port = PORT): Observe =>
  (hosts, family) =>
    overUdp(hosts[from], addressOf(to, family), port, [ADDRESSES[from][family], localPort]);

const pings =
  (from: HostName, to: Target, options?: string): Observe =>
  (hosts, family) =>
    ping(hosts[from], addressOf(to, family), options);

/** Where kube-proxy picks the port at random, the client's own is as good as any. */
const onAnyPort =
  (observe: Observe): Observe =>
  async (hosts, family) =>
    (await observe(hosts, family)).replaceAll(' on another port', '');

const row = (name: string, observe: Observe, linux: Outcome, more?: Partial<Scenario>) => ({
  name,
  observe,
  linux,
  ...more,
});

const keepsClient = (podrouter: string) => ({
  differs: { row: 'A node forwards a client to one of its own pods', podrouter },
});

// prettier-ignore
export const SCENARIOS: Record<string, Scenario[]> = {
  'pods and nodes': [
    row('a pod calls its neighbour', calls('client', 'near'), 'near sees client'),
    row('a pod calls one on another node', calls('client', 'far'), 'far sees client'),
    row('a pod calls a closed port of another', calls('client', 'far', 9), 'ECONNREFUSED'),
    row('a pod calls its node', calls('client', 'n1'), 'n1 sees client'),
    row('a pod calls its gateway', calls('client', "n1's gateway"), 'n1 sees client'),
    row('a pod calls a closed port of its node', calls('client', 'n1', 9), 'ECONNREFUSED'),
    row('a pod calls another node', calls('client', 'n2'), 'n2 sees n1'),
    row("a pod calls another node's gateway", calls('client', "n2's gateway"), 'n2 sees client'),
    row('a node calls its pod', calls('n1', 'near'), "near sees n1's gateway"),
    row('a node calls its pod from its own address', calls('n1', 'near', PORT, 'n1'), 'near sees n1'),
    row("a node calls another's pod", calls('n1', 'far'), "far sees n1's gateway"),
    row('a node calls itself at its gateway address', calls('n1', "n1's gateway"), "n1 sees n1's gateway"),
    row("a node calls another's pod from its own address", calls('n1', 'far', PORT, 'n1'), 'far sees n1', {
      differs: { row: "A node calls another node's pod", podrouter: "far sees n1's gateway" },
    }),
    row('the outside routes to a pod', calls('outside', 'near'), 'near sees outside', {
      differs: { row: 'Another machine routes', podrouter: 'silence' },
    }),
    row('a pod calls an address that no pod has', calls('client', 'nobody'), 'silence', {
      differs: { row: 'A pod calls an unassigned', podrouter: 'TCP: EHOSTUNREACH; UDP: silence' },
    }),
  ],

  egress: [
    row('a pod calls the outside', calls('client', 'distant'), 'outside sees n1'),
    row('a pod calls a closed port there', calls('client', 'distant', 9), 'ECONNREFUSED'),
    row('a pod sends from a privileged port, as NFS does', sendsFrom('client', 700), 'outside sees n1'),
    row('a pod sends from its own hostPort, as games do', sendsFrom('mapped', 8000), 'outside sees n1'),
    row('one socket sends to three servers, as STUN does', ({ client }, family) =>
      publicPortsOf(client, (['outside', 'distant', 'elsewhere'] as const).map((name) => ADDRESSES[name][family]), PORT),
      '1 port'),
    row('two pods send from one port', async (hosts, family) =>
      `${await sendsFrom('client', 41_641)(hosts, family)}; ${await sendsFrom('near', 41_641)(hosts, family)}`,
      'outside sees n1; outside sees n1 on another port'),
    row('a pod sends from a NodePort', sendsFrom('client', 30_001, 'distant'), 'outside sees n1', {
      differs: { row: 'A pod sends from one of', podrouter: 'outside sees n1 on another port' },
    }),
    row("a pod sends from another's hostPort", sendsFrom('client', 8000, 'distant'), 'outside sees n1', {
      differs: { row: 'A pod sends from one of', podrouter: 'outside sees n1 on another port' },
    }),
    row("a pod sends to VXLAN's port", sendsFrom('client', 0, 'distant', 4789), 'ECONNREFUSED', {
      differs: { row: 'A pod sends to UDP port 4789', podrouter: 'silence' },
    }),
  ],

  hops: [
    row('from a pod to its neighbour', pings('client', 'near'), 'ttl=63'),
    row('from a pod to one on another node', pings('client', 'far'), 'ttl=62'),
    row('from a pod to its node, with one hop allowed', pings('client', 'n1', '-t 1'), 'ttl=64'),
    row('from a pod to the outside, with two allowed', pings('client', 'outside', '-t 2'), 'ttl=63'),
    row('from a node to its pod, with one allowed', pings('n1', 'near', '-t 1'), 'ttl=64'),
    row("from a node to another's pod", pings('n1', 'far'), 'ttl=63'),
    row('the first on the way out', pings('client', 'outside', '-t 1'), "n1's gateway says time exceeded"),
    row('the second on the way to a pod', pings('client', 'far', '-t 2'), "n2's gateway says time exceeded", {
      differs: { row: 'A traceroute between pods', podrouter: "n2's router says time exceeded" },
    }),
    row('a packet in fragments, to the outside', pings('client', 'outside', '-s 4000'), 'ttl=63'),
    row('a packet in fragments, from a node', pings('n1', 'near', '-s 4000'), 'ttl=64'),
  ],

  'cluster IPs': [
    row('a pod calls a backend on its node', calls('client', 'Service near', 80), 'near sees client'),
    row('a pod calls a backend on another', calls('client', 'Service far', 80), 'far sees client'),
    row('a pod calls itself', onAnyPort(calls('client', 'Service self', 80)), "client sees n1's gateway"),
    row("the backend is on the pod's own node's network", calls('client', 'Service own-node', 80), 'n1 sees client'),
    row("the backend is on another node's network", calls('client', 'Service other-node', 80), 'n2 sees n1'),
    row('the backend is outside', calls('client', 'Service beyond', 80), 'outside sees n1'),
    row('there is no backend', calls('client', 'Service empty', 80), 'ECONNREFUSED'),
    row('there is no backend on this node', calls('client', 'Service far-internal', 80), 'silence'),
    row('the Service lacks the port', calls('client', 'Service near', 81), { iptables: 'silence', nftables: 'ECONNREFUSED' }, {
      differs: { row: 'A pod calls an unassigned', podrouter: 'ECONNREFUSED' },
    }),
    row('no Service has the address', calls('client', 'Service unassigned', 80), 'silence', {
      differs: { row: 'A pod calls an unassigned', podrouter: 'TCP: EHOSTUNREACH; UDP: silence' },
    }),
    row('a node calls a backend of its own', calls('n1', 'Service near', 80), "near sees n1's gateway on another port"),
    row('a node calls a backend on another', calls('n1', 'Service far', 80), "far sees n1's gateway on another port"),
  ],

  NodePorts: [
    row('the outside calls a backend on that node', calls('outside', 'n1', 30_001), "near sees n1's gateway on another port", keepsClient('near sees outside')),
    row('the outside calls a backend on another', calls('outside', 'n1', 30_002), "far sees n1's gateway on another port"),
    row('the outside calls a Local one', calls('outside', 'n1', 30_003), 'near sees outside'),
    row('the outside calls a Local one on the wrong node', calls('outside', 'n1', 30_004), 'silence'),
    row('the outside calls one with no backend', calls('outside', 'n1', 30_005), 'ECONNREFUSED'),
    row('another node calls a Local one', calls('n2', 'n1', 30_003), 'near sees n2'),
    row('a node calls its own', calls('n1', 'n1', 30_001), "near sees n1's gateway on another port"),
    row('a node calls its own Local one', calls('n1', 'n1', 30_003), "near sees n1's gateway on another port"),
    row('a node calls its own on loopback', calls('n1', 'loopback', 30_002), "far sees n1's gateway on another port", { only: ['ipv4', 'iptables'] }),
    row('a pod calls a backend on its node', calls('client', 'n1', 30_001), "near sees n1's gateway on another port", keepsClient('near sees client')),
    row('a pod calls a backend on another', calls('client', 'n1', 30_002), "far sees n1's gateway on another port"),
    row('a pod calls a Local one', calls('client', 'n1', 30_003), 'near sees client'),
    row('a pod calls a Local one with no backend here', calls('client', 'n1', 30_004), 'far sees client'),
    row("a pod calls another node's Local one", calls('client', 'n2', 30_004), 'far sees n1'),
    row('a pod calls itself', onAnyPort(calls('client', 'n1', 30_006)), "client sees n1's gateway"),
    row("a pod calls one at another node's gateway", calls('far', "n1's gateway", 30_001), "near sees n1's gateway on another port", { only: ['iptables'], ...keepsClient('near sees anonymous') }),
  ],

  'load balancers and external IPs': [
    row('the outside calls a Local one', calls('outside', 'balancer', 80), 'near sees outside'),
    row('a pod calls it', calls('far', 'balancer', 80), 'near sees far'),
    row('a pod is outside the source ranges', calls('client', 'fenced balancer', 80), 'silence'),
    row('a pod calls an external IP', calls('client', 'external IP', 80), "far sees n1's gateway on another port", {
      differs: { row: 'A pod calls an external', podrouter: 'far sees client' },
    }),
  ],

  hostPorts: [
    row('the outside calls one', calls('outside', 'n1', 8000), 'mapped sees outside'),
    row('its node calls it', calls('n1', 'n1', 8000), 'mapped sees n1'),
    row('its node calls it on loopback', calls('n1', 'loopback', 8000), "mapped sees n1's gateway", { only: ['ipv4'] }),
    row('its node calls one that is only on loopback', calls('n1', 'loopback', 8001), "mapped sees n1's gateway", { only: ['ipv4'] }),
    row('the outside calls that one', calls('outside', 'n1', 8001), 'ECONNREFUSED'),
    row('a pod of its node calls one', calls('client', 'n1', 8000), "mapped sees n1's gateway", keepsClient('mapped sees client')),
    row('a pod of another node calls one', calls('client', 'n2', 8000), 'far sees n1'),
    row('a pod calls its own', calls('client', 'n1', 8003), "client sees n1's gateway"),
    row('CRI-O serves one', calls('outside', 'n1', 8002), 'crio sees outside'),
    row('a pod calls that one', calls('client', 'n1', 8002), 'crio sees client'),
  ],

  "the node's other software": [
    row("kind redirects to Docker's resolver", calls('client', 'outside', 53), "kind's resolver sees client", { only: ['ipv4'] }),
    row("a DNS cache holds the Service's address", calls('client', 'Service dns', 53), 'the cache sees client'),
    row('it holds an address of its own', calls('client', 'link-local cache', 53), 'the cache sees client'),
    row('a proxy on the node takes some egress', calls('client', 'distant', 81), 'the proxy sees client'),
    row('a rule sends some egress to another machine', calls('client', 'distant', 82), 'outside sees n1', {
      differs: { row: 'A rule on the node redirects', podrouter: 'ECONNREFUSED', onlyWithTenants: true },
    }),
    row('a rule gives some egress another source', calls('client', 'elsewhere', 8083), 'outside sees egress address'),
    row('a firewall refuses one pod', calls('client', 'elsewhere', PORT + 5), 'ECONNREFUSED'),
    row('it lets another through', calls('near', 'elsewhere', PORT + 5), 'outside sees n1'),
    row("Istio gives the node's probes a source", calls('n1', 'crio'), 'crio sees probe source'),
    row('a rule leads to a port that nothing declares', calls('outside', 'n1', 8004), 'ECONNREFUSED', {
      differs: { row: 'A rule on the node forwards', podrouter: 'silence' },
    }),
  ],
};
