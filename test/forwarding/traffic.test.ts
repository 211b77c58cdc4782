/** Linux's own stack in each pod is the judge of what ours forwards. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { beforeAll, describe, expect, test } from 'vitest';
import { FAMILIES, type Node, type Pod, transfer } from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';
import { pingExactly } from '../testing/ping.js';
import { framesReceived, kernelCounter } from './testing/kernel-counters.js';

const lab = labForFile();
let node: Node;
let client: Pod;
let server: Pod;

beforeAll(async () => {
  node = await lab.addNode('n1', { flags: { workers: 2 } });
  client = await node.addPod('default/client');
  server = await node.addPod('default/server');
});

describe.for(FAMILIES)('over %s', (family) => {
  const ipv4 = family === 'ipv4';

  test('ping crosses one router', async () => {
    const output = await pingExactly(client, server.address(family), 3);
    expect(output).toContain('3 packets transmitted, 3 received, 0% packet loss');
    expect(output.match(/ttl=\d+/g)).toEqual(Array(3).fill('ttl=63'));
  });

  test('a packet of exactly the MTU passes', async () => {
    const size = client.netlink.links.get('eth0').mtu - (ipv4 ? 28 : 48);
    const output = await client.run(
      `ping -n -c 1 -W 10 -M do -s ${size} ${server.address(family)}`,
    );
    expect(output).toContain('1 received');
  });

  test('the gateway answers ping', async () => {
    expect(await client.reaches(ipv4 ? '169.254.1.1' : 'fe80::1%eth0')).toBe(true);
  });

  test.for(['--icmp', '--udp', '--tcp'])(
    'traceroute %s shows the stack, then the pod',
    async (how) => {
      const target = server.address(family);
      const output = await client.run(`traceroute -n -q 1 -N 1 -m 4 -w 10,0,0 ${how} ${target}`);
      const hops = [...output.matchAll(/^ *\d+ +(\S+)/gm)].map(([, address]) => address);
      expect(hops).toEqual([expect.stringMatching(/^[\da-f]+[.:]/), target]);
      expect(hops[0]).not.toBe(target);
    },
  );

  test('100 MB of TCP arrives intact, in frames larger than the MTU', async () => {
    const before = await framesReceived(server);
    const { sent, received, source } = await transfer(client, server, server.address(family), 1e8);
    expect(received).toEqual({ bytes: 1e8, sha256: sent.sha256 });
    expect(source).toBe(client.address(family));
    expect(1e8 / ((await framesReceived(server)) - before)).toBeGreaterThan(3000);
    expect(kernelCounter(server, 'TcpInCsumErrors')).toBe(0);
  });

  test('TCP also arrives intact between pods without offloads', async () => {
    const pods = [await node.addPod('default/plain-a'), await node.addPod('default/plain-b')];
    for (const pod of pods) await pod.run('ethtool --offload eth0 tx off rx off tso off gso off');
    const { sent, received } = await transfer(pods[0], pods[1], pods[1].address(family), 1e7);
    expect(received).toEqual(sent);
    expect(kernelCounter(pods[1], 'TcpInCsumErrors')).toBe(0);
  });

  test('TCP passes inside a tunnel that two pods make between themselves', async () => {
    const pods = [await node.addPod('default/tunnel-a'), await node.addPod('default/tunnel-b')];
    for (const [index, pod] of pods.entries()) {
      const remote = pods[1 - index].address(family);
      pod.netlink.links.addVxlan({ name: 'tunnel', mtu: 1300 }, { vni: 1, port: 8472, remote });
      pod.configure('tunnel', `172.31.0.${index + 1}/24`);
    }
    const before = await node.agent.drops('bad-offload');
    const { sent, received } = await transfer(pods[0], pods[1], '172.31.0.2', 1e7);
    expect(received).toEqual(sent);
    expect(await node.agent.drops('bad-offload')).toBe(before);
  });

  test.for([2000, 20_000, 65_000])(
    'a UDP datagram of %i bytes passes in fragments',
    async (size) => {
      const reassembled = () => kernelCounter(server, ipv4 ? 'IpReasmOKs' : 'Ip6ReasmOKs');
      const before = reassembled();
      const [sender, receiver] = [await client.udp(family), await server.udp(family)];
      const payload = randomBytes(size);
      sender.send(payload, receiver.address().port, server.address(family));
      const [message] = await once(receiver, 'message', { signal: AbortSignal.timeout(20_000) });
      expect(payload.equals(message)).toBe(true);
      expect(reassembled()).toBe(before + 1);
    },
  );

  test('an address that no pod has is reported unreachable', async () => {
    const nobody = ipv4 ? '10.244.0.200' : 'fd00:10:244::ffff';
    const { stdout } = await client.attempt(`ping -n -c 1 -W 10 ${nobody}`);
    expect(stdout).toMatch(/unreachable/i);
  });
});

test("a pod's counters follow its traffic, in the stack's directions", async () => {
  const pod = await node.addPod('default/counted');
  const bytes = async (direction: string) =>
    (await node.agent.metrics()).sum(`podrouter_interface_${direction}_bytes_total`, {
      pod_namespace: 'default',
      pod_name: 'counted',
    });
  await transfer(pod, server, server.address(), 5e6);
  await expect.poll(() => bytes('receive')).toBeGreaterThan(5e6);
  expect(await bytes('transmit')).toBeLessThan(1e6);
});
