import { beforeAll, describe, expect, test } from 'vitest';
import { callAgent } from '../../agent/control/client.js';
import { type Node, type Pod, PODROUTER, resource } from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';
import { entriesOf } from '../durability/testing/checks.js';
import { pingExactly } from '../testing/ping.js';
import { SUBNETS } from './testing/helpers.js';

const lab = labForFile();
let node: Node;
let web: Pod;
let db: Pod;

beforeAll(async () => {
  lab.manifests.write(
    'tenants',
    resource('RoutingInstance', 'blue', { namespaces: ['shop'], subnets: SUBNETS }),
    resource('RoutingInstance', 'idle', {}),
  );
  node = await lab.addNode('n1');
  [web, db] = await Promise.all([node.addPod('shop/web'), node.addPod('shop/db')]);
});

describe('metrics', () => {
  test("count a pod's traffic in the stack's directions, and its drops", async () => {
    const read = async () => {
      const metrics = await node.agent.metrics();
      const bytes = (direction: string, pod_name: string) =>
        metrics.sum(`podrouter_interface_${direction}_bytes_total`, {
          routing_instance: 'blue',
          pod_namespace: 'shop',
          pod_name,
        });
      return [
        bytes('receive', 'web'),
        bytes('transmit', 'db'),
        await node.agent.drops('reject-route'),
      ];
    };
    const before = await read();
    const [sender, receiver] = [await web.udp('ipv4'), await db.udp('ipv4', 9)];
    expect(await web.cannotReach('10.96.0.1')).toBe(true);
    sender.send(Buffer.alloc(1000), 9, db.address());
    await new Promise((resolve) => receiver.once('message', resolve));
    const [received, transmitted, rejected] = (await read()).map((value, i) => value - before[i]);
    expect(received).toBeGreaterThan(1042);
    expect([transmitted, rejected]).toEqual([1042, 1]);
  });

  test('time the lookups', async () => {
    await pingExactly(web, db.address(), 3);
    const metrics = await node.agent.metrics();
    const name = 'podrouter_lookup_duration_seconds';
    expect(metrics.text).toContain(`# TYPE ${name} histogram`);
    for (const table of ['demux', 'route']) {
      const count = metrics.sum(`${name}_count`, { table });
      expect(count).toBeGreaterThan(0);
      expect(metrics.sum(`${name}_bucket`, { table, le: '+Inf' })).toBe(count);
    }
    expect(metrics.select(`${name}_count`, { table: 'pcb' })).toHaveLength(1);
  });

  test("keep a pod's name as text, and drop its series with it", async () => {
    const name = 'odd"\\\u001b[2J';
    const pod = await node.addPod(`shop/${name}`);
    const labels = { pod_name: 'odd"\\\\u001b[2J' };
    const series = (await node.agent.metrics()).select(
      'podrouter_interface_receive_bytes_total',
      labels,
    );
    expect(series).toHaveLength(1);
    expect(await node.agent.cli('show interfaces')).toContain('pod shop/odd"\\\\u001b[2J');
    await pod.delete();
    expect((await node.agent.get('/metrics')).body).not.toContain('pod_name="odd');
  });
});

test('the log is one JSON object a line, with no line for a packet', async () => {
  const entries = () => entriesOf(node.agent.process);
  const [before, dropped] = [entries().length, await node.agent.drops('reject-route')];
  await pingExactly(web, db.address(), 50);
  await web.attempt('ping -c 50 -i 0.002 -W 0.1 10.96.0.1');
  await expect.poll(() => node.agent.drops('reject-route')).toBe(dropped + 50);

  const route = { routingInstance: 'grey', prefix: '::/0', nextHop: { discard: true } };
  lab.manifests.write('route', resource('StaticRoute', 'stray', route));
  await expect
    .poll(() => entries().slice(before))
    .toEqual([
      {
        level: 'warn',
        time: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/),
        node: 'n1',
        msg: 'StaticRoute stray is not in force: there is no routing instance grey',
      },
    ]);
});

describe('show', () => {
  test('interfaces draws the hierarchy', async () => {
    const text = await node.agent.cli('show interfaces --routing-instance blue');
    expect(text).toMatch(
      /^(pod\w+) +up +pod shop\/web\n└─ \1\.0 +up .*\n {3}├─ ipv4 +blue +1450\n/m,
    );
    expect(text).toContain(`10.244.0.0 peer ${web.tenantAddress()}/32`);
    expect(text).not.toMatch(/^host/m);
  });

  test('routes and next-hops agree with each other and with interfaces', async () => {
    const [devices, routes, nextHops] = await Promise.all(
      ['interfaces', 'routes', 'next-hops'].map((subject) =>
        node.agent.show<any[]>(`${subject} --routing-instance blue`),
      ),
    );
    const [{ name }] = devices.find(({ pod }) => pod?.name === 'db').logicalInterfaces;
    const route = routes.find(({ prefix }) => prefix === `${db.address()}/32`);
    expect(route).toMatchObject({
      type: 'interface-destination',
      forwarding: true,
      interface: name,
    });
    expect(nextHops.find(({ id }) => id === route.nextHop.id)).toMatchObject({
      type: 'unicast',
      interface: name,
      references: 5,
    });
    expect(new Set(routes.map(({ routingInstance }) => routingInstance))).toEqual(
      new Set(['blue']),
    );
  });
});

test.each([
  ['show routes --routing-instance green', 'there is no routing instance green'],
  ['show routes --routing-instance idle', 'nothing here uses it'],
  ['show routes -o yaml', 'Allowed choices are text, json'],
  ['show nonsense', "unknown command 'nonsense'"],
  ['agent --cluster-cidr 10.244.0.1/16', 'its network is 10.244.0.0/16'],
  ['agent --cluster-cidr 10.0.0.0/8 --service-cidr 10.96.0.0/16', 'overlaps --service-cidr'],
  ['agent --cluster-cidr 10.244.0.0/16 --workers 0', 'from 1 to'],
  ['agent --cluster-cidr 10.244.0.0/16 --http-address 9650', 'like 127.0.0.1:9650'],
])('podrouter %s fails with its cause', async (words, cause) => {
  const argv = [PODROUTER, ...words.split(' '), '--state-dir', node.stateDir];
  expect(await node.attempt(argv)).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(cause),
  });
});

test('show says so when no agent is running', async () => {
  const { code, stderr } = await node.attempt([
    PODROUTER,
    'show',
    'routes',
    '--state-dir',
    lab.directory,
  ]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/cannot reach .*: none is running/)]);
});

test('the control socket refuses what it does not understand', async () => {
  const call = (method: string) => callAgent(node.stateDir, { method, params: {} }, 30_000);
  await expect(call('constructor')).rejects.toThrow('has no method constructor');
  await expect(call('cni.release')).rejects.toThrow('invalid request: network');
});
