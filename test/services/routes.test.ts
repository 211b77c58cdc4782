import { expect, test } from 'vitest';
import { FAMILIES } from '../../lab/address-plan.js';
import { resource } from '../../lab/index.js';
import { labForTest } from '../../lab/testing/fixtures.js';
import { inBlue, logical, nic, farEnd, routeBack } from '../interfaces/testing/uplinks.js';
import { twoNodes, writeTenant } from './testing/tenants.js';
import { askOn, expectAnswer, inbox, NO_ANSWER, PORT, serve, udpTo } from './testing/traffic.js';

test('peered instances talk across nodes, under a policy that admits only answers', async () => {
  const lab = labForTest();
  const subnets = { blue: ['172.16.1.0/24', 'fd00:1::/64'], red: ['172.16.2.0/24', 'fd00:2::/64'] };
  const ends = Object.entries(subnets).map(([routingInstance, prefixes]) => {
    writeTenant(lab, routingInstance, { subnets: prefixes });
    return { routingInstance, prefixes };
  });
  lab.manifests.write('peering', resource('InstancePeering', 'both', { ends }));
  const [n1, n2] = await twoNodes(lab);
  const pods = await Promise.all([n1.addPod('blue/pod'), n2.addPod('red/pod')]);
  for (const pod of pods)
    await serve(
      pod,
      FAMILIES.map((family) => pod.tenantAddress(family)),
    );

  for (const [client, server] of [pods, pods.toReversed()]) {
    lab.manifests.write('policy', {
      apiVersion: 'networking.k8s.io/v1',
      kind: 'NetworkPolicy',
      metadata: { namespace: client.name.split('/')[0], name: 'no-ingress' },
      spec: { podSelector: {}, policyTypes: ['Ingress'] },
    });
    await expectAnswer(server, client.tenantAddress(), PORT, NO_ANSWER);
    for (const family of FAMILIES) {
      const answer = `${server.name} ${client.tenantAddress(family)}`;
      await expectAnswer(client, server.tenantAddress(family), PORT, answer);
    }
  }

  const flow = await udpTo(pods[1], pods[0].tenantAddress(), PORT);
  await expect.poll(() => askOn(flow)).toMatch('blue/pod');
  lab.manifests.remove('peering');
  await expect.poll(() => askOn(flow)).toMatch(NO_ANSWER);
});

test('an instance without egress translates to its own address on an uplink', async () => {
  const lab = labForTest();
  const own = { ipv4: '172.16.0.2', ipv6: 'fd00:16::2' };
  const gateway = { ipv4: '172.16.0.1', ipv6: 'fd00:16::1' };
  const distant = { ipv4: '172.20.0.1', ipv6: 'fd00:20::1' };
  const office = lab.addHost('office');
  const node = lab.createNode('n1');
  node.netlink.links.addVeth({ name: 'eth1' }, { name: 'eth0', namespace: office.namespace });
  // It has no route to any pod's address.
  office.configure('eth0', `${gateway.ipv4}/24`, `${gateway.ipv6}/64`);
  office.configure('lo', `${distant.ipv4}/32`, `${distant.ipv6}/128`);
  await serve(office, Object.values(distant));

  writeTenant(lab, 'blue', { egress: 'None' });
  const families = {
    ipv4: { routingInstance: 'blue', addresses: [`${own.ipv4}/24`] },
    ipv6: { routingInstance: 'blue', addresses: [`${own.ipv6}/64`] },
  };
  lab.manifests.write(
    'uplink',
    resource('InterfaceDevice', 'uplink', { type: 'Ethernet', hostInterface: 'eth1' }),
    resource('LogicalInterface', 'office', { parent: 'uplink', families }),
  );
  const route = (name: string, prefix: string, via: string) =>
    resource('StaticRoute', name, {
      routingInstance: 'blue',
      prefix,
      nextHop: { via },
      masquerade: true,
    });
  lab.manifests.write(
    'routes',
    route('v4', '0.0.0.0/0', gateway.ipv4),
    route('v6', '::/0', gateway.ipv6),
  );
  await node.agent.start();
  const pod = await node.addPod('blue/pod');

  for (const family of FAMILIES) {
    await expectAnswer(pod, distant[family], PORT, `office ${own[family]}`);
  }
  const flow = await udpTo(pod, distant.ipv4, PORT);
  await expect.poll(() => askOn(flow)).toMatch('office');
  lab.manifests.remove('routes');
  await expect.poll(() => askOn(flow)).toMatch(NO_ANSWER);
  expect(await node.agent.show('sessions --routing-instance blue')).toEqual([]);
});

test('an answer to a station that has no route back does not leave under a tenant address', async () => {
  const lab = labForTest();
  const office = lab.addHost('office');
  const node = lab.createNode('n1');
  node.netlink.links.addVeth({ name: 'eth1' }, { name: 'eth0', namespace: office.namespace });
  office.configure('eth0', ...farEnd(0));
  await routeBack(office, 0);
  writeTenant(lab, 'blue');
  const uplink = logical('office', { parent: 'eth1', families: inBlue(0) });
  lab.manifests.write('uplink', nic('eth1'), uplink);
  await node.agent.start();
  const pod = await node.addPod('blue/pod');

  for (const family of FAMILIES) {
    const [world, address] = [lab.outside.address(family), pod.tenantAddress(family)];
    office.configure('lo', `${world}/${family === 'ipv4' ? 32 : 128}`);
    const [victim, server] = [await lab.outside.udp(world), await pod.udp(address, PORT)];
    const [atVictim, atServer, { port }] = [inbox(victim), inbox(server), victim.address()];
    const station = await udpTo(office, address, PORT, [world, port]);
    await expect.poll(() => (station.send('?'), atServer.length)).toBeGreaterThan(0);
    server.send('answer', port, world);
    // A flow of the pod's own, behind it on the same way.
    const own = await udpTo(pod, world, port, [address, 0]);
    const sources = () => atVictim.map((each) => each.address);
    await expect.poll(() => (own.send('own'), sources())).toContain(node.address(family));
    expect(sources()).not.toContain(address);
  }
});
