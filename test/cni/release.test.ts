/** Every way that an address comes back. The node has few, so that each can be accounted for. */
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { readPendingDeletes } from '../../cni/pending-deletes.js';
import { ErrorCode } from '../../cni/protocol.js';
import type { Node, Pod } from '../../lab/index.js';
import { labForTest } from '../../lab/testing/fixtures.js';

const podLinks = (node: Node) => node.stackLinks().filter((l) => l.alias?.startsWith('podrouter/'));

/** Adds pods until the addresses run out. */
async function fill(node: Node) {
  const pods: Pod[] = [];
  while (pods.length <= 8) {
    const pod = node.createSandbox(`default/pod-${pods.length}`);
    const { result, error } = await pod.cni('ADD');
    if (error?.code === ErrorCode.addressesExhausted) return pods;
    if (error) throw new Error(error.msg);
    pods.push(Object.assign(pod, { result }));
  }
  throw new Error('a /29 held more than eight pods');
}

/** Asked before `fill`, because a node that runs out of addresses sweeps up by itself. */
async function expectForgotten(pod: Pod) {
  const env = { CNI_NETNS: pod.node.createSandbox('default/stand-in').path };
  const { error } = await pod.cni('CHECK', { env, config: { prevResult: {} } });
  expect(error?.code, pod.name).toBe(ErrorCode.unknownContainer);
}

async function fullNode() {
  const node = await labForTest().addNode('n1', {
    podCidrs: ['10.244.0.0/29', 'fd00:10:244::/64'],
  });
  const pods = await fill(node);
  expect(pods.length).toBeGreaterThanOrEqual(4);
  return { node, pods };
}

describe('DEL', () => {
  test('frees an address, and STATUS succeeds all the while', async () => {
    const { node, pods } = await fullNode();
    expect(await node.cni('STATUS')).toEqual({});
    const { error } = await node.createSandbox('default/one-too-many').cni('ADD');
    expect(error?.msg).toContain('10.244.0.0/29');
    await pods[0].delete();
    await expectForgotten(pods[0]);
    expect(await node.cni('STATUS')).toEqual({});
    const [heir, ...others] = await fill(node);
    expect([heir.address(), others]).toEqual([pods[0].address(), []]);
    expect(await pods[1].reaches(heir.address())).toBe(true);
    expect(await node.reaches(heir.address())).toBe(true);
  });

  test('needs no namespace, interface, arguments or prevResult', async () => {
    const { node, pods } = await fullNode();
    const bare = { env: { CNI_NETNS: '', CNI_ARGS: '' }, config: { prevResult: undefined } };
    await pods[1].destroy();
    await pods[2].run('ip link delete eth0');
    expect(await pods[0].cni('DEL', bare)).toEqual({});
    expect(await pods[1].cni('DEL')).toEqual({});
    expect(await pods[2].cni('DEL')).toEqual({});
    expect(await node.createSandbox('default/never-added').cni('DEL')).toEqual({});
    expect(podLinks(node)).toHaveLength(pods.length - 3);
    for (const pod of pods.slice(0, 3)) await expectForgotten(pod);
    expect(await fill(node)).toHaveLength(3);
  });

  test('succeeds with the agent down, and is replayed', async () => {
    const { node, pods } = await fullNode();
    await node.agent.stop('SIGKILL');
    expect((await pods[0].cni('CHECK')).error?.code).toBe(11);
    const { error } = await node.createSandbox('default/early').cni('ADD');
    expect(error).toMatchObject({ code: 11, msg: expect.stringContaining('agent.sock') });

    expect(await pods[0].cni('DEL')).toEqual({});
    expect(pods[0].netlink.links.find('eth0')).toBeUndefined();
    expect(readPendingDeletes(node.stateDir).deletes).toHaveLength(1);

    await node.agent.start();
    // The same attachment again, which a late replay would destroy.
    await pods[0].add();
    expect(readPendingDeletes(node.stateDir).deletes).toEqual([]);
    expect(await fill(node)).toEqual([]);
    expect(await pods[1].reaches(pods[0].address())).toBe(true);
  });

  test('cleans up after an ADD killed at any point', async () => {
    const { node, pods } = await fullNode();
    await Promise.all(pods.map((pod) => pod.delete()));
    const started = performance.now();
    const timed = await node.addPod('default/timed');
    const duration = performance.now() - started;
    await timed.delete();

    for (let step = 0; step < 20; step++) {
      const pod = node.createSandbox(`default/killed-${step}`);
      const add = pod.startCni('ADD');
      await sleep(duration * (0.4 + step / 25));
      await add.stop('SIGKILL');
      expect(await pod.cni('DEL')).toEqual({});
      expect(pod.netlink.links.find('eth0')).toBeUndefined();
      await expectForgotten(pod);
    }
    expect(await fill(node)).toHaveLength(pods.length);
  });
});

describe('GC', () => {
  const listing = (pod: Pod) => [{ containerID: pod.containerId, ifname: 'eth0' }];

  test.for(['cni.dev/valid-attachments', 'cni.dev/attachments'])(
    'frees what %s does not list',
    async (key) => {
      const { node, pods } = await fullNode();
      await pods[1].destroy();
      expect(await node.cni('GC', { config: { [key]: listing(pods[0]) } })).toEqual({});
      expect(await pods[0].cni('CHECK')).toEqual({});
      expect(pods[2].netlink.links.find('eth0')).toBeUndefined();
      for (const pod of pods.slice(1)) await expectForgotten(pod);
      expect(await fill(node)).toHaveLength(pods.length - 1);
    },
  );

  test('keeps nothing of its own network for a null list, and all of another', async () => {
    const { node, pods } = await fullNode();
    const config = { 'cni.dev/valid-attachments': null };
    expect(await node.cni('GC', { config: { ...config, name: 'another' } })).toEqual({});
    expect(podLinks(node)).toHaveLength(pods.length);
    expect(await node.cni('GC', { config })).toEqual({});
    expect(podLinks(node)).toEqual([]);
    expect(await fill(node)).toHaveLength(pods.length);
  });

  test('frees only the dead when there is no list', async () => {
    const { node, pods } = await fullNode();
    await pods[0].destroy();
    await expect.poll(() => podLinks(node)).toHaveLength(pods.length - 1);
    expect(await node.cni('GC')).toEqual({});
    await expectForgotten(pods[0]);
    expect(await fill(node)).toHaveLength(1);
    for (const pod of pods.slice(1)) expect(await pod.cni('CHECK')).toEqual({});
  });
});
