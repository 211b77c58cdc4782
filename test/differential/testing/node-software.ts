// What other programs do to a node. Each is stood in for by rules of the shape that it writes.

import { FAMILIES, type Node } from '../../../lab/index.js';
import { PORT } from '../../services/testing/traffic.js';
import { ADDRESSES, clusterIPs } from './cluster.js';
import { serve } from './observe.js';

export async function installNodeSoftware(node: Node) {
  node.namespace.writeSysctl('ipv4/conf/all/route_localnet', 1);
  await serve(node, "kind's resolver", 41_053, ['127.0.0.11']);
  await serve(node, 'the proxy', 15_001, Object.values(ADDRESSES["n1's gateway"]));

  const cached = [clusterIPs('dns'), ADDRESSES['link-local cache']].flatMap(Object.values);
  for (const address of cached) await node.run(`ip address add ${address} dev lo`);
  await serve(node, 'the cache', 53, cached);

  for (const family of FAMILIES) {
    const command = family === 'ipv4' ? 'iptables-restore' : 'ip6tables-restore';
    const rules = ['tcp', 'udp'].map((protocol) => rulesFor(family, protocol));
    const input = ['raw', 'nat', 'filter']
      .flatMap((table) => [`*${table}`, ...rules.flatMap((each) => each[table]), 'COMMIT'])
      .join('\n');
    await node.run(`${command} --noflush`, { input: `${input}\n` });
  }
}

function rulesFor(family: 'ipv4' | 'ipv6', protocol: string) {
  const at = (name: keyof typeof ADDRESSES) => ADDRESSES[name][family];
  const dnat = (name: keyof typeof ADDRESSES, port = PORT) =>
    `-j DNAT --to ${family === 'ipv4' ? at(name) : `[${at(name)}]`}:${port}`;
  const to = (name: keyof typeof ADDRESSES, port: number) =>
    `-d ${at(name)} -p ${protocol} --dport ${port}`;
  const cached = [clusterIPs('dns')[family], at('link-local cache')];
  return {
    // NodeLocal DNSCache
    raw: cached.flatMap((address) => [
      `-A PREROUTING -d ${address} -p ${protocol} --dport 53 -j NOTRACK`,
      `-A OUTPUT -s ${address} -p ${protocol} --sport 53 -j NOTRACK`,
    ]),
    nat: [
      // kind, for Docker's resolver
      ...(family === 'ipv4'
        ? [`-A PREROUTING ${to('outside', 53)} -j DNAT --to 127.0.0.11:41053`]
        : []),
      // A transparent proxy, or an agent for cloud credentials
      `-A PREROUTING ${to('distant', 81)} ${dnat("n1's gateway", 15_001)}`,
      // An administrator who sends some traffic to another machine, or from another address
      `-A PREROUTING ${to('distant', 82)} ${dnat('elsewhere')}`,
      `-I POSTROUTING ${to('elsewhere', 8083)} -j SNAT --to ${at('egress address')}`,
      // Istio's ambient mode, for the node's probes of the pods in its mesh
      `-A POSTROUTING ${to('crio', PORT)} -m owner --socket-exists -j SNAT --to ${at('probe source')}`,
      // CRI-O, for a hostPort
      `-A PREROUTING ${to('n1', 8002)} ${dnat('crio')}`,
      // Somebody's own way in, to a port that nothing declares
      `-A PREROUTING ${to('n1', 8004)} ${dnat('near', 8084)}`,
    ],
    // A firewall that tells pods apart
    filter: [`-I FORWARD -s ${at('client')} ${to('elsewhere', PORT + 5)} -j REJECT`],
  };
}
