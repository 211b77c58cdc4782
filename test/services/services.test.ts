import { randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { FAMILIES, type Node, type Pod, resource } from '../../lab/index.js';
import { service } from '../../lab/services.js';
import { labForFile } from '../../lab/testing/fixtures.js';
import { clusterIPs, WEB_PORTS, writeService } from './testing/services.js';
import { FIXED, twoNodes, writeTenant } from './testing/tenants.js';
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

const lab = labForFile();
let n1: Node, n2: Node;
let client: Pod, near: Pod, far: Pod, stranger: Pod, dns: Pod;

const write = writeService.bind(null, lab);

function share(namespace: string, name: string, ...routingInstances: string[]) {
  const spec = { service: { namespace, name }, routingInstances };
  lab.manifests.write(`share-${name}`, resource('SharedService', name, spec));
}

beforeAll(async () => {
  writeTenant(lab, 'blue');
  writeTenant(lab, 'red', { egress: 'None' });
  [n1, n2] = await twoNodes(lab);
  [client, near, far, stranger, dns] = await Promise.all([
    addServer(n1, 'blue/client', FIXED),
    addServer(n1, 'blue/near'),
    addServer(n2, 'blue/far'),
    addServer(n1, 'red/stranger', FIXED),
    addServer(n2, 'kube-system/dns'),
  ]);
  await serve(n2, [n2.address('ipv4'), n2.address('ipv6')]);
});

describe.each(FAMILIES)('over %s', (family) => {
  const at = FAMILIES.indexOf(family);

  test('flows spread over the backends of both nodes, which see the client', async () => {
    const address = write('blue/web', 20, addressesOf(near, far))[at];
    for (const { name } of [near, far]) {
      await expectAnswer(client, address, 80, `${name} ${client.address(family)}`);
    }
    await expectAnswer(stranger, address, 80, NO_ANSWER);
  });

  test('a Service with no endpoints refuses, and so does a port that it lacks', async () => {
    const address = write('blue/empty', 21, [])[at];
    await expectAnswer(client, address, 80, 'ECONNREFUSED');
    await expectAnswer(client, address, 81, 'ECONNREFUSED');
    expect(await n1.agent.drops('no-backend')).toBeGreaterThan(3);
  });

  test('a pod calls itself, also from its tenant address to a load-balancer address', async () => {
    const balanced = ['172.30.0.1', 'fd00:30::1'];
    const address = write('blue/self', 22, addressesOf(client), {
      spec: { type: 'LoadBalancer' },
      status: { loadBalancer: { ingress: balanced.map((ip) => ({ ip })) } },
    })[at];
    const fromNode = `blue/client ${['10.244.0.1', 'fd00:10:244::1'][at]}`;
    for (const to of [address, balanced[at]]) await expectAnswer(client, to, 80, fromNode);
    await expectAnswer(far, balanced[at], 80, `blue/client ${far.tenantAddress(family)}`);
  });

  test('DNS and the API server answer a tenant that has no egress', async () => {
    const names = write('kube-system/kube-dns', 10, addressesOf(dns))[at];
    // The API server's Service is always of one family.
    const api = clusterIPs(1)[at];
    const options = { ports: WEB_PORTS, endpoints: [n2.address(family)] };
    lab.manifests.write('api', ...service('default/kubernetes', [api], options));
    await expectAnswer(stranger, names, 80, `kube-system/dns ${stranger.address(family)}`);
    await expectAnswer(stranger, api, 80, `n2 ${n1.address(family)}`);
    await expectAnswer(stranger, dns.address(family), PORT, NO_ANSWER);
    await expectAnswer(stranger, n2.address(family), PORT, NO_ANSWER);
  });

  test('two tenants with one 5-tuple reach a shared Service as themselves', async () => {
    const address = write('kube-system/kube-dns', 10, addressesOf(dns))[at];
    const local: [string, number] = [client.tenantAddress(family), 5353];
    expect(stranger.tenantAddress(family)).toBe(local[0]);
    const pods = [client, stranger];
    const sockets = await Promise.all(pods.map((pod) => udpTo(pod, address, 80, local)));
    await expect
      .poll(() => Promise.all(sockets.map(askOn)))
      .toEqual(pods.map((pod) => `kube-system/dns ${pod.address(family)}`));
  });

  test('a UDP flow leaves a removed backend, and a TCP connection finishes', async () => {
    const address = write('blue/moving', 23, addressesOf(far))[at];
    await expectAnswer(client, address, 80, /^blue\/far/);
    const [flow, connection] = [
      await udpTo(client, address, 80),
      await client.connect(address, 80),
    ];
    await expect.poll(() => askOn(flow)).toMatch('blue/far');
    write('blue/moving', 23, addressesOf(near));
    await expect.poll(() => askOn(flow)).toMatch('blue/near');
    await expect.poll(() => askOn(connection)).toMatch('blue/far');
  });

  test('an export opens one Service, and its end closes open connections', async () => {
    const address = write('blue/api', 24, addressesOf(far))[at];
    share('blue', 'api', 'red');
    await expectAnswer(stranger, address, 80, `blue/far ${stranger.address(family)}`);
    await expectAnswer(stranger, far.address(family), PORT, NO_ANSWER);
    const connection = await stranger.connect(address, 80);
    lab.manifests.remove('share-api');
    await expect.poll(() => ask('TCP', stranger, address, 80)).toMatch(REFUSED);
    expect(await askOn(connection)).toMatch(NO_ANSWER);
  });

  test('offloaded TCP and fragmented UDP cross a shared Service intact', async () => {
    const ports = ['TCP', 'UDP'].map((protocol) => ({ protocol, port: 80, target: 9000 + at }));
    const address = write('blue/bulk', 25, addressesOf(far), { ports })[at];
    share('blue', 'bulk', 'red');
    await far.listen((socket) => socket.pipe(socket), 9000 + at);
    const mirror = await far.udp(far.address(family), 9000 + at);
    mirror.on('message', (data, peer) => mirror.send(data, peer.port, peer.address));
    await expectAnswer(stranger, address, 80, '?');

    const [stream, datagram] = [randomBytes(16 << 20), randomBytes(20_000)];
    const connection = await stranger.connect(address, 80);
    expect(Buffer.concat(await connection.end(stream).toArray()).equals(stream)).toBe(true);
    const flow = await udpTo(stranger, address, 80, [stranger.tenantAddress(family), 0]);
    const received = inbox(flow);
    await expect
      .poll(() => (flow.send(datagram), received.at(0)?.data.equals(datagram)))
      .toBe(true);
  });

  test('SCTP is balanced and remapped, with a valid checksum each way', async () => {
    const ports = [{ protocol: 'SCTP', port: 3868, target: 3869 }];
    const address = write('blue/diameter', 26, addressesOf(far), { ports })[at];
    const script = new URL('testing/sctp.py', import.meta.url).pathname;
    const server = far.spawn(['python3', script, 'serve', far.address(family), '3869']);
    const answer = await client.run(['python3', script, 'call', address, '3868']);
    await server.stop();
    expect(answer.trim()).toBe(`${address} 3868 asked on 3869`);
  });
});

test('`show sessions` names the backend, and the gauge counts it', async () => {
  const [address] = write('blue/shown', 27, addressesOf(far));
  await expectAnswer(client, address, 80, /^blue\/far/);
  expect(await n1.agent.show('sessions --routing-instance blue')).toContainEqual(
    expect.objectContaining({
      protocol: 'udp',
      original: expect.objectContaining({ destination: address, destinationPort: 80 }),
      reply: expect.objectContaining({ source: far.address(), sourcePort: PORT }),
    }),
  );
  expect(await n1.agent.cli('show sessions')).toMatch(`${far.address()}:${PORT}`);
  expect((await n1.agent.metrics()).sum('podrouter_sessions', {})).toBeGreaterThan(0);
});

test('a restart keeps connections, except those whose export ended meanwhile', async () => {
  const [kept, lost] = [28, 29].map((host) => write(`blue/s${host}`, host, addressesOf(far))[0]);
  for (const name of ['s28', 's29']) share('blue', name, 'red');
  for (const address of [kept, lost]) await expectAnswer(stranger, address, 80, /^blue\/far/);
  const connections = await Promise.all([kept, lost].map((to) => stranger.connect(to, 80)));
  // Until the handshake's last packet has passed, a session is opening and has no right to finish.
  for (const each of connections) await expect.poll(() => askOn(each)).toMatch('blue/far');
  await n1.agent.stop('SIGKILL');
  lab.manifests.remove('share-s29');
  // Only its session can now take the connection to its backend.
  write('blue/s28', 28, [
    near.address(),
    { address: far.address(), conditions: { ready: false, terminating: true } },
  ]);
  await n1.agent.start();
  await expect.poll(() => askOn(connections[0])).toMatch('blue/far');
  expect(await askOn(connections[1])).toMatch(NO_ANSWER);
});

test('a new size of the table waits for a restart, and loses no connection', async () => {
  const [address] = write('blue/sized', 30, addressesOf(far));
  await expectAnswer(client, address, 80, /^blue\/far/);
  const connection = await client.connect(address, 80);
  await expect.poll(() => askOn(connection)).toMatch('blue/far');
  write('blue/sized', 30, addressesOf(near));
  const capacity = async () => (await n1.agent.metrics()).sum('podrouter_sessions_capacity', {});
  const [before, flags] = [await capacity(), { 'max-sessions': 50_000 }];

  const { process: first } = n1.agent;
  await n1.agent.upgrade(flags);
  await first.finished;
  expect(n1.agent.log).toContain(`the session table keeps its size of ${before}`);
  await expect.poll(() => askOn(connection)).toMatch('blue/far');
  await n1.agent.stop();
  await n1.agent.start(flags);
  expect(await capacity()).toBe(65_536);
  await expect.poll(() => askOn(connection)).toMatch('blue/far');
});
