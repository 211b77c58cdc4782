// Pods cross the node under their own addresses, and that opens nothing that was closed.

import { beforeAll, describe, expect, test } from 'vitest';
import { FAMILIES, type Host, type Node, type Pod } from '../../lab/index.js';
import { service } from '../../lab/services.js';
import { labForFile } from '../../lab/testing/fixtures.js';
import { clusterIPs, WEB_PORTS, writeService } from './testing/services.js';
import { writeTenant } from './testing/tenants.js';
import {
  addressesOf,
  addServer,
  ask,
  askOn,
  expectAnswer,
  inbox,
  NO_ANSWER,
  PORT,
  REFUSED,
  serve,
  udpTo,
} from './testing/traffic.js';

const DISTANT = { ipv4: '198.51.100.1', ipv6: '2001:db8:1::1' };
const THIEF = { ipv4: '198.51.100.2', ipv6: '2001:db8:1::2' };
const BALANCER = { ipv4: '198.51.100.3', ipv6: '2001:db8:1::3' };
/** In the cluster range, and in no podCIDR. */
const ENCLOSED = { ipv4: '10.244.200.1', ipv6: 'fd00:10:244:c8::1' };
const hostPrefix = (address: string) => `${address}/${address.includes(':') ? 128 : 32}`;

const lab = labForFile();
const { outside } = lab;
let node: Node;
let friend: Pod, stranger: Pod, sealed: Pod;

function hostPort(port: number, hostIP?: string) {
  const portMappings = ['tcp', 'udp'].map((protocol) => ({
    protocol,
    hostPort: port,
    hostIP,
    containerPort: PORT,
  }));
  return { config: { runtimeConfig: { portMappings } } };
}

function policy(namespace: string, app: string, spec: object) {
  const metadata = { namespace, name: app };
  const podSelector = { matchLabels: { app } };
  const object = { apiVersion: 'networking.k8s.io/v1', kind: 'NetworkPolicy', metadata };
  lab.manifests.write(`policy-${app}`, { ...object, spec: { podSelector, ...spec } });
}

/** As kube-proxy would, for a Service. */
function redirect(address: string, port: number, to: string) {
  const [family, target] = address.includes(':') ? ['ip6', `[${to}]`] : ['ip', to];
  const rule = `${family} daddr ${address} meta l4proto { tcp, udp } th dport ${port}`;
  return node.run(['nft', `add rule inet proxy pre ${rule} dnat ${family} to ${target}:${PORT}`]);
}

/** A UDP flow that has been answered, and a way for the server to send more. */
async function openFlow(from: Pod, server: Host, address: string) {
  const socket = await server.udp(address);
  const flow = await udpTo(from, address, socket.address().port);
  const [atServer, atPod] = [inbox(socket), inbox(flow)];
  await expect.poll(() => (flow.send('out'), atServer.length)).toBeGreaterThan(0);
  const push = (text: string) => socket.send(text, atServer[0].port, atServer[0].address);
  await expect.poll(() => (push('early'), atPod.length)).toBeGreaterThan(0);
  return { push, received: () => atPod.map(({ data }) => String(data)) };
}

beforeAll(async () => {
  for (const name of ['blue', 'red']) writeTenant(lab, name);
  writeTenant(lab, 'sealed', { egress: 'None' });
  const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': 'blue' } };
  policy('red', 'guarded', { ingress: [{ from: [{ namespaceSelector }] }] });
  node = await lab.addNode('n1');
  friend = await node.addPod('blue/friend');
  stranger = await node.addPod('red/stranger');
  await addServer(node, 'red/guarded', { labels: { app: 'guarded' }, ...hostPort(8000) });
  sealed = await addServer(node, 'sealed/pod', hostPort(8001));
  const addresses = [DISTANT, THIEF, BALANCER, ENCLOSED].flatMap(Object.values);
  outside.configure('lo', ...addresses.map(hostPrefix));
  await serve(outside, addresses);
  const chain = 'add chain inet proxy pre { type nat hook prerouting priority -100; }';
  await node.run(['nft', `add table inet proxy; ${chain}`]);
});

describe.each(FAMILIES)('over %s', (family) => {
  const at = FAMILIES.indexOf(family);
  const gateway = ['10.244.0.1', 'fd00:10:244::1'][at];

  test("a policy judges a hostPort's client by who it is", async () => {
    const address = node.address(family);
    await expectAnswer(friend, address, 8000, `red/guarded ${friend.address(family)}`);
    await expectAnswer(node, address, 8000, `red/guarded ${address}`);
    for (const from of [stranger, outside]) await expectAnswer(from, address, 8000, 'silence');
  });

  test('a machine outside cannot pass for a pod, or for the node', async () => {
    const probeSource = ['169.254.7.127', 'fd16:9254:7127:1337:ffff:ffff:ffff:ffff'][at];
    const arrivals = () =>
      node.agent
        .metrics()
        .then((each) =>
          each.sum('podrouter_interface_transmit_packets_total', { pod_name: 'guarded' }),
        );
    const before = await arrivals();
    for (const source of [friend.address(family), gateway, probeSource]) {
      outside.configure('lo', hostPrefix(source));
      (await udpTo(outside, node.address(family), 8000, [source, 0])).send('forged');
    }
    // One that is let in, behind them on the same way.
    await expect.poll(() => ask('UDP', outside, node.address(family), 8001)).toMatch('sealed/pod');
    expect(await arrivals()).toBe(before);
  });

  test("a tenant with the node's address is not taken for the node", async () => {
    const [subnet, address] = [['192.0.2.0/24', '2001:db8::/64'][at], node.address(family)];
    const name = `twin${at}`;
    writeTenant(lab, name, { subnets: [subnet] });
    policy(name, name, { policyTypes: ['Ingress'] });
    const annotations = { 'podrouter.io/address': address };
    const twin = await node.addPod(`${name}/twin`, { annotations });
    const server = await addServer(node, `${name}/server`, { labels: { app: name } });
    await expectAnswer(node, server.address(family), PORT, `${server.name} ${gateway}`);
    expect(await askOn(await udpTo(twin, server.address(family), PORT, [address, 0]))).toBe(
      'silence',
    );
  });

  test.each(['the outside', 'the node'])('a new policy stops what %s pushes', async (where) => {
    const app = `pushed${at}${where.length}`;
    const pod = await node.addPod(`blue/${app}`, { labels: { app } });
    const [server, address] =
      where === 'the node' ? [node, node.address(family)] : [outside, DISTANT[family]];
    const { push, received } = await openFlow(pod, server, address);
    policy('blue', app, { policyTypes: ['Egress'] });
    await expect.poll(() => ask('UDP', pod, DISTANT[family])).toBe('silence');
    const before = await node.agent.drops('filtered');
    await expect.poll(() => (push('late'), node.agent.drops('filtered'))).toBeGreaterThan(before);
    expect(received()).not.toContain('late');
  });

  test('only a pod with egress reaches a client that the node has forgotten', async () => {
    const open = await node.addPod(`blue/open${at}`, hostPort(8010 + at));
    const closed = await node.addPod(`sealed/closed${at}`, hostPort(8020 + at));
    const client = await outside.udp(outside.address(family));
    const received = inbox(client);
    const sockets = await Promise.all([closed, open].map((pod) => pod.udp(family, PORT)));
    const inboxes = sockets.map(inbox);
    for (const port of [8010 + at, 8020 + at]) client.send('hello', port, node.address(family));
    await expect.poll(() => inboxes.map(({ length }) => length)).toEqual([1, 1]);
    await node.run('conntrack -F');
    for (const [i, socket] of sockets.entries()) {
      socket.send(['closed', 'open'][i], client.address().port, outside.address(family));
    }
    await expect.poll(() => received.map(({ data }) => String(data))).toEqual(['open']);
  });

  test("a pod that sends from another's hostPort takes none of its clients", async () => {
    const client = await outside.udp(outside.address(family));
    const [received, { port }] = [inbox(client), client.address()];
    const shadow = await udpTo(stranger, outside.address(family), port, [
      stranger.address(family),
      8001,
    ]);
    const stolen = inbox(shadow);
    await expect.poll(() => (shadow.send('lure'), received.length)).toBeGreaterThan(0);
    client.send('secret', 8001, node.address(family));
    await expect.poll(() => received.map(({ data }) => String(data)).join()).toMatch('sealed/pod');
    expect(stolen).toEqual([]);
  });

  test('a Service that the agent has not heard of captures nothing, even for a machine outside', async () => {
    const thief = await outside.udp(THIEF[family], PORT + 1);
    const stolen = inbox(thief);
    const [name, to] = family === 'ipv4' ? ['ip', THIEF.ipv4] : ['ip6', `[${THIEF.ipv6}]`];
    const rule = `${name} daddr ${DISTANT[family]} udp dport ${PORT} dnat ${name} to ${to}:${PORT + 1}`;
    await node.run(['nft', `add rule inet proxy pre ${rule}`]);
    await expectAnswer(friend, DISTANT[family], PORT, `outside ${node.address(family)}`);
    expect(stolen).toEqual([]);
  });

  test("an external IP does not lead another tenant's flow to the node either", async () => {
    await serve(node, [node.address(family)], PORT + 10 + at);
    const externalIPs = [THIEF[family]];
    const ports = WEB_PORTS.map((each) => ({ ...each, port: PORT }));
    writeService(lab, `red/claim${at}`, 50 + at, [], { ports, spec: { externalIPs } });
    await expect.poll(() => ask('TCP', stranger, THIEF[family])).toMatch(REFUSED);
    const name = ['ip', 'ip6'][at];
    const to = `${at ? `[${node.address(family)}]` : node.address(family)}:${PORT + 10 + at}`;
    const rule = `${name} daddr ${THIEF[family]} meta l4proto { tcp, udp } th dport ${PORT}`;
    await node.run(['nft', `add rule inet proxy pre ${rule} dnat ${name} to ${to}`]);
    await expectAnswer(friend, THIEF[family], PORT, /^outside/);
  });

  test("a tenant that claims another's load balancer before the agent hears of it gets nothing", async () => {
    const address = BALANCER[family];
    const ports = WEB_PORTS.map((each) => ({ ...each, port: PORT }));
    const status = { loadBalancer: { ingress: [{ ip: address }] } };
    const more = { ports, spec: { type: 'LoadBalancer' }, status };
    writeService(lab, `sealed/lb${at}`, 60 + at, addressesOf(sealed), more);
    await expect.poll(() => node.run('nft list table inet podrouter')).toMatch(`${address} `);
    await redirect(address, PORT, sealed.address(family));
    await expectAnswer(friend, address, PORT, `outside ${node.address(family)}`);
  });

  test("a hostPort does not entitle a pod to send from another's port", async () => {
    const [nodePort, shared] = [30_100 + at, 8040 + at];
    const ports = WEB_PORTS.map((each) => ({ ...each, nodePort }));
    writeService(lab, `blue/public${at}`, 70 + at, [], { ports, spec: { type: 'NodePort' } });
    await node.addPod(`blue/holder${at}`, hostPort(shared, node.address(family)));
    const client = await outside.udp(outside.address(family));
    const received = inbox(client);
    for (const [i, port] of [nodePort, shared].entries()) {
      const pod = await node.addPod(`red/shadow${port}`, hostPort(port, gateway));
      const local: [string, number] = [pod.address(family), port];
      (await udpTo(pod, outside.address(family), client.address().port, local)).send('lure');
      await expect.poll(() => received.length).toBe(i + 1);
      expect(received[i].port).not.toBe(port);
    }
  });

  test("a pod that sends from a Service's port on the node's address gets another", async () => {
    const port = 5060 + at;
    const spec = { externalIPs: [node.address(family)] };
    const ports = [{ protocol: 'UDP', port, target: PORT }];
    writeService(lab, `blue/phone${at}`, 90 + at, [], { ports, spec });
    await expect.poll(() => node.run('nft list table inet podrouter')).toMatch(`udp . ${port}`);
    const client = await outside.udp(outside.address(family));
    const received = inbox(client);
    const local: [string, number] = [stranger.address(family), port];
    const shadow = await udpTo(stranger, outside.address(family), client.address().port, local);
    await expect.poll(() => (shadow.send('lure'), received.length)).toBeGreaterThan(0);
    expect(received[0].port).not.toBe(port);
  });

  test('an API server inside the cluster range is reached, and no other address there', async () => {
    const linkIndex = node.netlink.links.get('eth0').index;
    const destination = ['10.244.200.0/24', 'fd00:10:244:c8::/64'][at];
    node.netlink.routes.add({ destination, linkIndex, gateway: outside.address(family) });
    await expect.poll(() => ask('TCP', friend, ENCLOSED[family])).toMatch(REFUSED);
    lab.manifests.write(
      'api',
      ...service('default/kubernetes', [clusterIPs(1)[at]], {
        ports: WEB_PORTS,
        endpoints: [ENCLOSED[family]],
      }),
    );
    const answer = `outside ${node.address(family)}`;
    for (const pod of [friend, sealed]) await expectAnswer(pod, clusterIPs(1)[at], 80, answer);
    await expectAnswer(friend, ENCLOSED[family], PORT, answer);
    await expect.poll(() => ask('TCP', sealed, ENCLOSED[family])).toMatch(REFUSED);
    await expect.poll(() => ask('TCP', friend, `${ENCLOSED[family]}0`)).toMatch(REFUSED);
  });
});

test('a hostPort on loopback is for the node alone, and no pod reaches loopback', async () => {
  await addServer(node, 'blue/private', hostPort(8030, '127.0.0.1'));
  await serve(node, ['127.0.0.1'], 8031);
  await expectAnswer(node, '127.0.0.1', 8030, 'blue/private 10.244.0.1');
  for (const from of [await node.addPod('red/curious'), lab.addHost('neighbour')]) {
    if (from.name === 'neighbour')
      outside.plugIn(from, { ipv4: '192.0.2.99', ipv6: '2001:db8::99' });
    const gateway = from.name === 'neighbour' ? node.address() : '169.254.1.1';
    await from.run('ip address flush dev lo');
    from.namespace.writeSysctl('ipv4/conf/all/route_localnet', 1);
    await from.run(`ip route add 127.0.0.1 via ${gateway} dev eth0 onlink`);
    for (const port of [8030, 8031]) await expectAnswer(from, '127.0.0.1', port, NO_ANSWER);
  }
});

test("one pod's thousands of flows to a server leave room for another's", async () => {
  const server = await outside.udp(DISTANT.ipv4);
  server.on('message', (data, peer) => server.send(data, peer.port, peer.address));
  const { port } = server.address();
  const script = `
import socket
for port in range(32768, 61000):
    with socket.socket(type=socket.SOCK_DGRAM) as s:
        s.bind(('', port)); s.settimeout(0.05); s.sendto(b'x', ('${DISTANT.ipv4}', ${port}))
        if port % 64 == 0:
            try: s.recv(1)
            except OSError: pass`;
  await stranger.run(['python3', '-c', script]);
  for (let i = 0; i < 200; i++) {
    const flow = await udpTo(friend, DISTANT.ipv4, port);
    await expect.poll(() => askOn(flow)).toBe('?');
  }
});
