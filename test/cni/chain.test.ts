// The reference portmap and bandwidth plugins, after podrouter in one configuration.

import { once } from 'node:events';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { type Conflist, withPodrouter } from '../../agent/install/conflist.js';
import {
  CNI_BINARY,
  FAMILIES,
  type Host,
  type Node,
  type Pod,
  REFERENCE_PLUGINS,
  resource,
  transfer,
} from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';

const PORTMAP = { type: 'portmap', capabilities: { portMappings: true } };
const BANDWIDTH = { type: 'bandwidth', capabilities: { bandwidth: true } };
const BYTES_PER_SECOND = 1_000_000;
const RATE = 8 * BYTES_PER_SECOND;
/** containerd's. */
const BURST = 2 ** 32 - 1;

const lab = labForFile();
let node: Node;
let peer: Pod;

beforeAll(async () => {
  lab.manifests.write('blue', resource('RoutingInstance', 'blue', { namespaces: ['shop'] }));
  node = await lab.addNode('n1');
  peer = await node.addPod('default/peer');
});

const installed = (...plugins: Conflist['plugins']) =>
  withPodrouter({ plugins }, node.stateDir).plugins;

/** Calls each plugin as libcni does, and fails if one does. */
async function start(name: string, plugins: Conflist['plugins'], offered: Record<string, unknown>) {
  const pod = node.createSandbox(name);
  const call = async (command: 'ADD' | 'CHECK' | 'DEL') => {
    for (const entry of command === 'DEL' ? plugins.toReversed() : plugins) {
      const runtimeConfig = Object.fromEntries(
        Object.entries(offered).filter(([key]) => entry.capabilities?.[key]),
      );
      const { result, error } = await pod.cni(command, {
        plugin: entry.type === 'podrouter' ? CNI_BINARY : join(REFERENCE_PLUGINS, entry.type),
        config: { ...entry, cniVersion: '1.0.0', runtimeConfig, prevResult: pod.result },
      });
      expect(error, `${command} of ${entry.type}`).toBeUndefined();
      pod.result = result ?? pod.result;
    }
  };
  await call('ADD');
  return { pod, call };
}

const linkNames = () => [...node.netlink.links.list(), ...node.stackLinks()].map((l) => l.name);

describe('bandwidth', () => {
  /** A busy machine only slows a transfer, so the bound holds under any load. */
  async function expectLimited(from: Pod, to: Pod) {
    const bytes = 1.5 * BYTES_PER_SECOND;
    const begun = performance.now();
    const { sent, received } = await transfer(from, to, to.address(), bytes);
    expect(received).toEqual(sent);
    // The agent allows a burst of a quarter of a second, and one large packet.
    expect(performance.now() - begun).toBeGreaterThan(1000);
  }

  const limits = { IngressRate: RATE, IngressBurst: BURST, EgressRate: RATE, EgressBurst: BURST };

  test.each([
    ['as installed', () => installed(PORTMAP, BANDWIDTH), { bandwidth: limits }],
    ['appended by hand', () => [...installed(), BANDWIDTH], { bandwidth: limits }],
    ['with limits of its own', () => installed({ type: 'bandwidth', ...limits }), {}],
  ])('%s, a pod starts, is limited both ways and leaves nothing', async (_how, chain, offered) => {
    const before = linkNames();
    const { pod, call } = await start('default/limited', chain(), offered);
    await Promise.all([expectLimited(pod, peer), expectLimited(peer, pod)]);
    if (chain().length === 2) await call('CHECK');
    await call('DEL');
    expect(linkNames()).toEqual(before);
  });

  test("a tenant's pod gains no way to the node or to others, even if its stand-in is raised", async () => {
    const { pod, call } = await start('shop/limited', installed(BANDWIDTH), { bandwidth: limits });
    const { name } = pod.result!.interfaces[1];
    node.netlink.links.set(name, { up: true });
    expect(await node.reaches(pod.address())).toBe(true);
    expect(await pod.cannotReach(peer.address())).toBe(true);
    expect(node.netlink.links.get(name).carrier).toBe(false);
    await call('DEL');
  });

  test('a pod without limits, on a chain without it, gets no link in the node', async () => {
    const before = node.netlink.links.list();
    const { call } = await start('default/free', installed(PORTMAP), {});
    expect(node.netlink.links.list()).toEqual(before);
    await call('DEL');
  });

  test('the stand-in goes with a pod that had no DEL', async () => {
    const before = linkNames();
    const { pod } = await start('default/lost', installed(), { bandwidth: limits });
    expect(linkNames()).toHaveLength(before.length + 3);
    await pod.run('ip link delete eth0');
    expect(await node.cni('GC')).toEqual({});
    expect(linkNames()).toEqual(before);
  });
});

describe.each([
  ['beside the agent', true],
  ['alone', false],
])('portmap %s', (_how, portMappings) => {
  let hostPort = portMappings ? 8000 : 9000;

  async function answerAt(client: Host, address: string) {
    const socket = await client.connect(address, hostPort);
    return String((await once(socket, 'data'))[0]).replace('::ffff:', '');
  }

  /** A pod that tells each client its address. */
  async function publish(namespace: string) {
    const name = `web-${++hostPort}`;
    const ports = [{ hostPort, containerPort: 80, protocol: 'TCP' }];
    lab.manifests.write(name, {
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: { namespace, name },
      spec: { nodeName: node.name, containers: [{ name: 'web', ports }] },
    });
    const chain = installed({ type: 'podrouter', capabilities: { portMappings } }, PORTMAP);
    const offered = { portMappings: [{ ...ports[0], protocol: 'tcp' }] };
    const started = await start(`${namespace}/${name}`, chain, offered);
    await started.pod.listen((socket) => socket.end(socket.remoteAddress!), 80);
    return started;
  }

  test.each(['default', 'shop'])('publishes a port of a pod in %s', async (namespace) => {
    const { pod, call } = await publish(namespace);
    for (const family of FAMILIES) {
      const address = node.address(family);
      expect(await answerAt(lab.outside, address)).toBe(lab.outside.address(family));
      for (const client of [node, pod, peer])
        expect(isIP(await answerAt(client, address))).not.toBe(0);
    }
    expect(isIP(await answerAt(node, '127.0.0.1'))).toBe(4);
    await call('DEL');
    await expect(answerAt(lab.outside, node.address())).rejects.toThrow('ECONNREFUSED');
  });

  test("opens no other way to a tenant's pod", async () => {
    const { pod, call } = await publish('shop');
    await expect(peer.connect(pod.address(), 80)).rejects.toThrow(/UNREACH/);
    await call('DEL');
  });
});
