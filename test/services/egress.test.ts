import { randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { FAMILIES, type Node, type Pod } from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';
import { writeService } from './testing/services.js';
import { FIXED, twoNodes, writeTenant } from './testing/tenants.js';
import {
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

/** Served by the lab's own outside, which has no way to any real network. */
const METADATA = { ipv4: '169.254.169.254', ipv6: 'fd00:ec2::254' };
const DISTANT = { ipv4: '198.51.100.2', ipv6: '2001:db8:1::2' };
const HOST_ENDS = {
  ipv4: ['10.244.0.1', '10.244.1.1'],
  ipv6: ['fd00:10:244::1', 'fd00:10:244:1::1'],
};

const lab = labForFile();
const { outside } = lab;
const distant = lab.addHost('distant');
let n1: Node, n2: Node;
let blue: Pod, red: Pod, sealed: Pod, fenced: Pod;

/** Only the outside's end is narrow, so the distant host offers a full segment size. */
function addNarrowLink() {
  outside.netlink.links.addVeth({ name: 'narrow' }, { name: 'eth0', namespace: distant.namespace });
  outside.configure('narrow', '198.51.100.1/24', '2001:db8:1::1/64');
  const linkIndex = distant.configure('eth0', `${DISTANT.ipv4}/24`, `${DISTANT.ipv6}/64`);
  distant.netlink.routes.add({ destination: '0.0.0.0/0', linkIndex, gateway: '198.51.100.1' });
  distant.netlink.routes.add({ destination: '::/0', linkIndex, gateway: '2001:db8:1::1' });
  outside.netlink.links.set('narrow', { mtu: 1300 });
  outside.namespace.writeSysctl('ipv4/ip_forward', 1);
  outside.namespace.writeSysctl('ipv6/conf/all/forwarding', 1);
}

beforeAll(async () => {
  writeTenant(lab, 'blue');
  writeTenant(lab, 'red');
  writeTenant(lab, 'sealed', { egress: 'None' });
  writeTenant(lab, 'fenced', { closed: ['Nodes', 'Metadata'] });
  [n1, n2] = await twoNodes(lab);
  [blue, red, sealed, fenced] = await Promise.all(
    ['blue', 'red', 'sealed', 'fenced'].map((name) => addServer(n1, `${name}/pod`, FIXED)),
  );
  outside.configure('lo', `${METADATA.ipv4}/32`, `${METADATA.ipv6}/128`);
  await serve(
    outside,
    FAMILIES.flatMap((family) => [outside.address(family), METADATA[family]]),
  );
  for (const [i, node] of [n1, n2].entries()) {
    await serve(
      node,
      FAMILIES.flatMap((family) => [node.address(family), HOST_ENDS[family][i]]),
    );
  }
  addNarrowLink();
});

describe.each(FAMILIES)('over %s', (family) => {
  const at = FAMILIES.indexOf(family);
  const world = outside.address(family);
  const nodeAddresses = () => [n1.address(family), n2.address(family), ...HOST_ENDS[family]];

  test("Masquerade reaches the outside from the node's address, and the nodes", async () => {
    await expectAnswer(blue, world, PORT, `outside ${n1.address(family)}`);
    await expectAnswer(blue, METADATA[family], PORT, /^outside/);
    for (const address of nodeAddresses()) await expectAnswer(blue, address, PORT, /^n[12] /);
    expect(await blue.reaches(world)).toBe(true);
  });

  test('two tenants with one 5-tuple each get their own answers', async () => {
    const mirror = await outside.udp(world);
    mirror.on('message', (data, peer) => mirror.send(data, peer.port, peer.address));
    const local: [string, number] = [blue.tenantAddress(family), 7000];
    const { port } = mirror.address();
    const flows = await Promise.all([blue, red].map((pod) => udpTo(pod, world, port, local)));
    const inboxes = flows.map(inbox);
    await expect
      .poll(() => {
        flows.forEach((flow, i) => flow.send(`from ${i}`));
        return inboxes.every(({ length }) => length > 2);
      })
      .toBe(true);
    const texts = inboxes.map((messages) => new Set(messages.map(({ data }) => String(data))));
    expect(texts).toEqual([new Set(['from 0']), new Set(['from 1'])]);
  });

  test('None closes the outside and the nodes, and still answers probes', async () => {
    for (const address of [world, ...nodeAddresses()]) {
      await expect.poll(() => ask('TCP', sealed, address), address).toMatch(REFUSED);
    }
    for (const [i, node] of [n1, n2].entries()) {
      await expectAnswer(node, sealed.address(family), PORT, `sealed/pod ${HOST_ENDS[family][i]}`);
    }
  });

  test('metadata and node addresses can be closed, and the rest stays open', async () => {
    await expectAnswer(fenced, world, PORT, /^outside/);
    for (const address of [METADATA[family], ...nodeAddresses()]) {
      await expect.poll(() => ask('TCP', fenced, address), address).toMatch(REFUSED);
    }
  });

  test("a tenant's own endpoints open nothing that is closed to it", async () => {
    const write = (pod: Pod, backend: string, host: number) =>
      writeService(lab, pod.name.replace('pod', `s${host}`), host, [backend])[at];
    const closed: [Pod, string][] = [
      [sealed, world],
      [sealed, blue.address(family)],
      [fenced, n2.address(family)],
      [fenced, HOST_ENDS[family][0]],
      [fenced, METADATA[family]],
    ];
    const addresses = closed.map(([pod, backend], i) => write(pod, backend, 30 + i));
    await expectAnswer(fenced, write(fenced, world, 39), 80, /^outside/);
    for (const [i, [pod, backend]] of closed.entries()) {
      await expect.poll(() => ask('TCP', pod, addresses[i], 80), backend).toMatch(REFUSED);
    }
  });

  test('withdrawing egress ends an open flow in both directions', async () => {
    const server = await outside.udp(world);
    const flow = await udpTo(red, world, server.address().port);
    const [atServer, atPod] = [inbox(server), inbox(flow)];
    await expect.poll(() => (flow.send('out'), atServer.length)).toBeGreaterThan(0);
    const answer = (text: string) => server.send(text, atServer[0].port, atServer[0].address);
    await expect.poll(() => (answer('early'), atPod.length)).toBeGreaterThan(0);

    writeTenant(lab, 'red', { egress: 'None' });
    await expect.poll(() => ask('TCP', red, world)).toMatch(REFUSED);
    const before = await n1.agent.drops('stray-reply');
    answer('late');
    await expect.poll(() => n1.agent.drops('stray-reply')).toBe(before + 1);
    expect(await askOn(flow)).toMatch(NO_ANSWER);
    await expectAnswer(blue, world, PORT, /^outside/);
    expect([...atPod, ...atServer].map(({ data }) => String(data)).join()).not.toMatch(/late|\?/);
    writeTenant(lab, 'red');
    await expectAnswer(red, world, PORT, /^outside/);
  });

  test('path MTU discovery and fragments work through the translation', async () => {
    const port = await distant.listen((socket) => socket.pipe(socket));
    // Its own packets must fit the narrow link, so that only the pod has anything to discover.
    const stream = randomBytes(4 << 20);
    const connection = await blue.connect(DISTANT[family], port);
    distant.netlink.links.set('eth0', { mtu: 1300 });
    expect(Buffer.concat(await connection.end(stream).toArray()).equals(stream)).toBe(true);
    expect(await blue.run(`ip route get ${DISTANT[family]}`)).toMatch('mtu 1300');

    const mirror = await distant.udp(DISTANT[family]);
    mirror.on('message', (data, peer) => mirror.send(data, peer.port, peer.address));
    const flow = await udpTo(red, DISTANT[family], mirror.address().port);
    const [datagram, received] = [randomBytes(9000), inbox(flow)];
    await expect
      .poll(() => (flow.send(datagram), received.at(0)?.data.equals(datagram)))
      .toBe(true);
    distant.netlink.links.set('eth0', { mtu: 1500 });
  });

  test("a pod cannot send to any node's VXLAN port", async () => {
    for (const address of [n1.address(family), n2.address(family), HOST_ENDS[family][0]]) {
      const before = await n1.agent.drops('filtered');
      (await udpTo(blue, address, 4789)).send('forged');
      await expect.poll(() => n1.agent.drops('filtered'), address).toBe(before + 1);
    }
  });

  test('a machine that routes the cluster range to a node reaches no pod', async () => {
    const route = { destination: blue.address(family) + ['/32', '/128'][at] };
    const linkIndex = outside.netlink.links.get('underlay').index;
    outside.netlink.routes.add({ ...route, linkIndex, gateway: n1.address(family) });
    await expectAnswer(outside, blue.address(family), PORT, 'silence');

    // The table is all that stops it. The agent undoes this rule, perhaps before it is tried.
    await expect
      .poll(async () => {
        await n1.run('nft insert rule inet podrouter to_pods accept');
        return ask('UDP', outside, blue.address(family));
      })
      .toMatch('blue/pod');
    await n1.run('nft delete table inet podrouter');
    await expect.poll(() => n1.run('nft list tables')).toMatch('podrouter');
    await expectAnswer(outside, blue.address(family), PORT, 'silence');
    await expectAnswer(blue, world, PORT, `outside ${n1.address(family)}`);
  });
});

test("a reused address gets nothing of its last pod's flows", async () => {
  // It has room for two pods.
  const n3 = await lab.addNode('n3', { podCidrs: ['10.244.9.0/30'] });
  await n3.addPod('blue/keeper');
  const first = await n3.addPod('blue/first');
  const server = await outside.udp(outside.address());
  const atServer = inbox(server);
  const flow = await udpTo(first, outside.address(), server.address().port, ['ipv4', 6000]);
  const atFirst = inbox(flow);
  await expect.poll(() => (flow.send('out'), atServer.length)).toBeGreaterThan(0);
  const answer = () => server.send('secret', atServer[0].port, atServer[0].address);
  await expect.poll(() => (answer(), atFirst.length)).toBeGreaterThan(0);

  await first.delete();
  const second = await n3.addPod('blue/second');
  expect(second.address()).toBe(first.address());
  const atSecond = inbox(await second.udp('ipv4', 6000));
  answer();
  await expectAnswer(second, outside.address(), PORT, /^outside/);
  expect(atSecond).toEqual([]);
});
