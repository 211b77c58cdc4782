// kube-proxy's part is played by rules of the same shape. The end-to-end tests run the real one.

import { beforeAll, describe, expect, test } from 'vitest';
import { FAMILIES, type Node, type Pod } from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';
import { WEB_PORTS, writeService } from './testing/services.js';
import { twoNodes, writeTenant } from './testing/tenants.js';
import {
  addressesOf,
  addServer,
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
const { outside } = lab;
let n1: Node, n2: Node;
let near: Pod, far: Pod, victim: Pod, client: Pod;

function hostPorts(hostPort: number, hostIP?: string) {
  const portMappings = ['tcp', 'udp'].map((protocol) => ({
    protocol,
    hostPort,
    hostIP,
    containerPort: PORT,
  }));
  return { config: { runtimeConfig: { portMappings } } };
}

/** Sends what matches `test` to the addresses' port, in n1's kernel. */
async function redirect(test: string, addresses: string[], port = PORT) {
  const rules = addresses.flatMap((address) => {
    const [family, to] = address.includes(':') ? ['ip6', `[${address}]`] : ['ip', address];
    const rule = `meta l4proto { tcp, udp } ${test} dnat ${family} to ${to}:${port}`;
    return ['prerouting', 'output'].map((chain) => `add rule inet proxy ${chain} ${rule}`);
  });
  await n1.run(['nft', rules.join(';')]);
}

async function writeNodePort(key: string, nodePort: number, pod: Pod) {
  const more = {
    ports: WEB_PORTS.map((port) => ({ ...port, nodePort })),
    spec: { type: 'NodePort' },
  };
  writeService(lab, key, nodePort - 30_000, addressesOf(pod), more);
  await redirect(`fib daddr type local th dport ${nodePort}`, addressesOf(pod));
}

beforeAll(async () => {
  writeTenant(lab, 'sealed', { egress: 'None' });
  writeTenant(lab, 'red');
  [n1, n2] = await twoNodes(lab);
  [near, far, victim, client] = await Promise.all([
    addServer(n1, 'sealed/near'),
    addServer(n2, 'sealed/far'),
    addServer(n1, 'red/victim'),
    addServer(n1, 'red/client'),
  ]);
  await serve(outside, [outside.address('ipv4'), outside.address('ipv6')]);
  const chains = ['prerouting', 'output'].map(
    (hook) => `add chain inet proxy ${hook} { type nat hook ${hook} priority -100; }`,
  );
  await n1.run(['nft', ['add table inet proxy', ...chains].join(';')]);
  lab.manifests.write('victim', {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { namespace: 'red', name: 'victim' },
    status: { podIPs: addressesOf(victim).map((ip) => ({ ip })) },
  });
  await writeNodePort('sealed/thief', 30_003, victim);
  await writeNodePort('sealed/near', 30_001, near);
  await writeNodePort('sealed/far', 30_002, far);
});

describe.each(FAMILIES)('over %s', (family) => {
  const at = FAMILIES.indexOf(family);
  const hostEnd = ['10.244.0.1', 'fd00:10:244::1'][at];

  test('a NodePort reaches pods without egress, and a local one sees the client', async () => {
    const node = n1.address(family);
    await expectAnswer(outside, node, 30_001, `sealed/near ${outside.address(family)}`);
    await expectAnswer(outside, node, 30_002, `sealed/far ${hostEnd}`);
  });

  test('the node calls a NodePort as itself, and a pod never passes for the node', async () => {
    const node = n1.address(family);
    await expectAnswer(n1, node, 30_001, `sealed/near ${node}`);
    await expectAnswer(n1, node, 30_002, `sealed/far ${hostEnd}`);
    await expectAnswer(client, node, 30_001, `sealed/near ${client.address(family)}`);
    await expectAnswer(client, node, 30_002, `sealed/far ${client.address(family)}`);
  });

  test("a NodePort whose endpoint is another namespace's pod leads nowhere", async () => {
    await expectAnswer(outside, n1.address(family), 30_001, /^sealed/);
    for (const from of [outside, client]) {
      await expectAnswer(from, n1.address(family), 30_003, 'silence');
    }
  });

  test("one tenant's external address does not capture another's egress", async () => {
    const world = outside.address(family);
    await redirect(`${['ip', 'ip6'][at]} daddr ${world} th dport ${PORT}`, [near.address(family)]);
    await expectAnswer(n1, world, PORT, /^sealed\/near/);
    await expectAnswer(client, world, PORT, `outside ${n1.address(family)}`);
  });

  test("a NodePort cannot lead to a node's VXLAN port", async () => {
    const world = outside.address(family);
    const [tunnel, other] = await Promise.all([4789, 4790].map((port) => outside.udp(world, port)));
    const inboxes = [tunnel, other].map(inbox);
    for (const port of [4789, 4790]) {
      await redirect(`th dport ${port + 26_000}`, [world], port);
      (await udpTo(client, n1.address(family), port + 26_000)).send('forged');
    }
    await expect.poll(() => inboxes[1].length).toBe(1);
    expect(inboxes[0]).toEqual([]);
  });

  test('a hostPort answers the outside, the node and pods, and passes to the next pod', async () => {
    const [node, port] = [n1.address(family), 8000 + at];
    const first = await addServer(n1, `sealed/first${at}`, hostPorts(port));
    await expectAnswer(outside, node, port, `${first.name} ${outside.address(family)}`);
    await expectAnswer(n1, node, port, `${first.name} ${node}`);
    await expectAnswer(client, node, port, `${first.name} ${client.address(family)}`);
    const flow = await udpTo(outside, node, port);
    await expect.poll(() => askOn(flow)).toMatch(first.name);

    await first.delete();
    await expectAnswer(outside, node, port, NO_ANSWER);
    const next = await addServer(n1, `sealed/next${at}`, hostPorts(port, node));
    await expect.poll(() => askOn(flow)).toMatch(next.name);
    await expectAnswer(outside, n1.address(FAMILIES[1 - at]), port, NO_ANSWER);
  });

  test("a hostPort on one family's unspecified address is closed to the other", async () => {
    const port = 8010 + at;
    const pod = await addServer(n1, `sealed/any${at}`, hostPorts(port, ['0.0.0.0', '::'][at]));
    await expectAnswer(outside, n1.address(family), port, `${pod.name} ${outside.address(family)}`);
    await expectAnswer(outside, n1.address(FAMILIES[1 - at]), port, REFUSED);
  });
});

test('a NodePort serves a new client after 36,000 one-packet flows', async () => {
  const script = `
import socket
for port in range(20000, 56000):
    with socket.socket(type=socket.SOCK_DGRAM) as s:
        try: s.bind(('', port))
        except OSError: continue  # An earlier test's socket has it.
        s.settimeout(1); s.sendto(b'?', ('${n1.address()}', 30001))
        if port % 50 == 0:
            try: s.recv(1)
            except OSError: pass`;
  await expectAnswer(outside, n1.address(), 30_001, /^sealed\/near/);
  await outside.run(['python3', '-c', script]);
  await expectAnswer(outside, n1.address(), 30_001, /^sealed\/near/);
  expect((await n1.agent.metrics()).sum('podrouter_sessions')).toBeGreaterThan(32_768);
  expect(await n1.agent.drops('session-quota')).toBe(0);
});

test('nft can print the table, and read it back', async () => {
  const print = () => n1.run('nft list table inet podrouter');
  await expect.poll(print).toMatch(`${near.address()} . tcp . ${PORT}`);
  const table = await print();
  expect(table).toMatch('ip saddr 10.244.0.0/24 fib daddr type != local masquerade');
  await lab.addHost('spare').run('nft --file -', { input: table });
});
