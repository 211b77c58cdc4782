// Two nodes and their pods, wired by the reference plugins or by podrouter, and otherwise the same.

import { join } from 'node:path';
import type { ApiServer } from '../../../e2e/cluster/api-server.js';
import { CLUSTER_CIDRS, podCidrs, SERVICE_CIDRS } from '../../../lab/address-plan.js';
import { FAMILIES, type Host, Lab, type Node, type Pod } from '../../../lab/index.js';
import { REFERENCE_PLUGINS } from '../../../lab/paths.js';
import { writeTenant } from '../../services/testing/tenants.js';
import { PORT } from '../../services/testing/traffic.js';
import { ADDRESSES, type Name, SERVICE_DOCUMENTS, startKubeProxy } from './cluster.js';
import { installNodeSoftware } from './node-software.js';
import { serveAt } from './observe.js';

export const WORLDS = ['linux', 'default', 'tenant'] as const;
export type WorldName = (typeof WORLDS)[number];

const MTU = 1450;

const mappings = (hostPort: number, hostIP?: string) =>
  ['tcp', 'udp'].map((protocol) => ({ protocol, hostPort, hostIP, containerPort: PORT }));

/** In the order of their addresses. */
const PODS = [
  { name: 'client', node: 0, portMappings: mappings(8003) },
  { name: 'near', node: 0, portMappings: [] },
  { name: 'mapped', node: 0, portMappings: [...mappings(8000), ...mappings(8001, '127.0.0.1')] },
  { name: 'crio', node: 0, portMappings: [] },
  { name: 'far', node: 1, portMappings: mappings(8000) },
] as const;
type PodPlan = (typeof PODS)[number];

export type HostName = PodPlan['name'] | 'n1' | 'n2' | 'outside';

export class World {
  readonly lab = new Lab();
  readonly nodes = ['n1', 'n2'].map((name) => this.lab.createNode(name));
  readonly hosts = { outside: this.lab.outside, n1: this.nodes[0], n2: this.nodes[1] } as Record<
    string,
    Host
  > as Record<HostName, Host>;

  constructor(readonly name: WorldName) {}

  async start(api: ApiServer, proxyMode: string) {
    await (this.name === 'linux' ? this.joinByKernel() : this.startAgents());
    for (const plan of PODS) {
      const pod = await (this.name === 'linux' ? this.addByPtp(plan) : this.addByPodrouter(plan));
      if (pod.address() !== ADDRESSES[plan.name].ipv4) throw new Error(`${pod.name} is misplaced`);
      this.hosts[plan.name] = pod;
      await serveAt(pod, plan.name, PORT, [plan.name]);
    }
    const { outside, n1, n2 } = this.hosts;
    this.wireOutside();
    await serveAt(outside, 'outside', PORT, ['outside', 'distant', 'elsewhere']);
    for (const port of [8083, 8085]) await serveAt(outside, 'outside', port, ['elsewhere']);
    await serveAt(n1, 'n1', PORT, ['n1', "n1's gateway"]);
    await serveAt(n2, 'n2', PORT, ['n2', "n2's gateway"]);
    await Promise.all(this.nodes.map((node) => startKubeProxy(node, api, proxyMode)));
    await installNodeSoftware(this.nodes[0]);
  }

  /** It routes some addresses to n1, as a router with a load balancer's announcements would. */
  private wireOutside() {
    const { outside } = this.lab;
    const hosts = (name: Name) => FAMILIES.map((family) => hostPrefix(ADDRESSES[name][family]));
    outside.configure('lo', ...hosts('distant'), ...hosts('elsewhere'));
    for (const destination of [CLUSTER_CIDRS, SERVICE_CIDRS].flatMap(Object.values)) {
      outside.netlink.routes.add({ destination, type: 'blackhole' });
    }
    const linkIndex = outside.netlink.links.get('underlay').index;
    for (const name of ['near', 'balancer', 'fenced balancer', 'egress address'] as const) {
      for (const [i, destination] of hosts(name).entries()) {
        outside.netlink.routes.add({ destination, linkIndex, gateway: ADDRESSES.n1[FAMILIES[i]] });
      }
    }
  }

  private async startAgents() {
    const { manifests } = this.lab;
    if (this.name === 'tenant') writeTenant(this.lab, 'shop');
    manifests.write('services', ...SERVICE_DOCUMENTS);
    const ports = ['TCP', 'UDP'].map((protocol) => ({
      protocol,
      hostPort: 8002,
      containerPort: PORT,
    }));
    manifests.write('crio', {
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: { namespace: 'shop', name: 'crio' },
      spec: { nodeName: 'n1', containers: [{ name: 'main', ports }] },
    });
    await Promise.all(this.nodes.map(({ agent }) => agent.start()));
  }

  private addByPodrouter({ name, node, portMappings }: PodPlan) {
    return this.nodes[node].addPod(`shop/${name}`, { config: { runtimeConfig: { portMappings } } });
  }

  /** ptp leaves it open how nodes are joined. Like podrouter's, these have a tunnel. */
  private async joinByKernel() {
    for (const [block, node] of this.nodes.entries()) {
      const other = this.nodes[1 - block];
      const tunnel = { vni: 1, port: 4789, local: node.address(), remote: other.address() };
      node.netlink.links.addVxlan({ name: 'tunnel', mtu: MTU }, tunnel);
      const linkIndex = node.configure('tunnel', ...Object.values(gatewayOf(node)).map(hostPrefix));
      for (const family of FAMILIES) {
        const [destination, gateway] = [podCidrs(1 - block)[family], gatewayOf(other)[family]];
        node.netlink.routes.add({ destination, gateway, linkIndex, onLink: true });
        await node.run(
          `${family === 'ipv4' ? 'iptables' : 'ip6tables'} -t nat -A POSTROUTING ` +
            `-s ${podCidrs(block)[family]} ! -d ${CLUSTER_CIDRS[family]} ` +
            '-m addrtype ! --dst-type LOCAL -j MASQUERADE',
        );
      }
    }
  }

  private async addByPtp({ name, node: block, portMappings }: PodPlan): Promise<Pod> {
    const node = this.nodes[block];
    const addresses = FAMILIES.map((family) => ({
      address: `${ADDRESSES[name][family]}/${podCidrs(block)[family].split('/')[1]}`,
      gateway: gatewayOf(node)[family],
    }));
    const ipam = { type: 'static', addresses, routes: [{ dst: '0.0.0.0/0' }, { dst: '::/0' }] };
    const call = (type: string, config: object) => ({
      plugin: join(REFERENCE_PLUGINS, type),
      config: { cniVersion: '1.0.0', name: 'reference', type, ...config },
    });
    const pod = await node.addPod(`shop/${name}`, call('ptp', { mtu: MTU, ipam }));
    const chained = call('portmap', { prevResult: pod.result, runtimeConfig: { portMappings } });
    const { error } = await pod.cni('ADD', chained);
    if (error) throw new Error(`portmap: ${error.msg}`);
    return pod;
  }
}

function gatewayOf({ name }: Node) {
  return ADDRESSES[`${name}'s gateway` as Name];
}

export function hostPrefix(address: string) {
  return `${address}/${address.includes(':') ? 128 : 32}`;
}
