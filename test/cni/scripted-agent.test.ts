import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { pendingDeletesPath, readPendingDeletes } from '../../cni/pending-deletes.js';
import { CniError, ErrorCode, privateNamespacePath } from '../../cni/protocol.js';
import { CNI_BINARY } from '../../lab/index.js';
import { NetworkNamespace } from '../../stack/linux/namespace.js';
import { scratchDirectory } from '../../stack/testing/scratch.js';
import { ETH0, scriptedNode } from './testing/scripted-agent.js';

const refusing = (code: ErrorCode, message: string) => () => {
  throw new CniError(code, message);
};
const dying = (_params: unknown, socket: { destroy(): void }) => socket.destroy();
const answering =
  (...interfaces: object[]) =>
  () => ({ interfaces });

const NET1 = {
  ...ETH0,
  name: 'net1',
  stackName: 'pod1',
  addresses: [{ address: '10.9.0.2', kind: 'tenant' }],
  routes: [{ destination: '10.9.0.0/16' }, { destination: '0.0.0.0/0' }],
};

describe('ADD', () => {
  test('configures the pod as the agent says, with nothing left to wait for', async () => {
    const { pod, veths } = await scriptedNode();
    pod.namespace.writeSysctl('ipv6/conf/default/disable_ipv6', 1);
    await pod.add();

    const { links, addresses, routes, neighbours } = pod.netlink;
    const link = links.get('eth0');
    expect(link).toMatchObject({ mac: ETH0.mac, mtu: 1400, running: true });
    expect(veths()).toMatchObject([{ name: 'pod0', mtu: 1400, running: true }]);
    const held = addresses.list(link.index).filter((each) => each.global && !each.tentative);
    expect(held.map((each) => `${each.address}/${each.prefixLength}`).sort()).toEqual([
      '10.244.0.2/32',
      '192.168.0.2/32',
      'fd00:10:244::2/128',
      'fd00:aa::2/128',
    ]);
    const targets = ['192.0.2.1', '172.20.0.1', '2001:db8::1', 'fd00:10:200::1'];
    expect(targets.map((target) => routes.get(target))).toMatchObject([
      { gateway: '169.254.1.1', source: '10.244.0.2' },
      { gateway: '169.254.1.1', source: '192.168.0.2' },
      { gateway: 'fe80::1', source: 'fd00:10:244::2' },
      { gateway: 'fe80::1', source: 'fd00:aa::2' },
    ]);
    expect(neighbours.list(link.index)).toMatchObject([
      { address: '169.254.1.1', mac: ETH0.gatewayMac, permanent: true },
      { address: 'fe80::1', mac: ETH0.gatewayMac, permanent: true },
    ]);
    const offloads = await pod.run('ethtool --show-offload eth0');
    expect(offloads).toContain('tcp-segmentation-offload: on');
    expect(offloads).toContain('tx-checksumming: on');
  });

  test('makes every interface, the first keeping the default route, and DEL removes all', async () => {
    const { pod, veths } = await scriptedNode({ 'cni.reserve': answering(ETH0, NET1) });
    const { result } = await pod.add();
    expect(result!.ips.at(-1)).toMatchObject({ address: '10.9.0.2/32', interface: 1 });
    const { links, routes } = pod.netlink;
    expect(routes.get('10.9.0.1')?.linkIndex).toBe(links.get('net1').index);
    expect(routes.get('192.0.2.1')?.linkIndex).toBe(links.get('eth0').index);
    expect(await pod.cni('DEL', { env: { CNI_NETNS: '' } })).toEqual({});
    expect(veths()).toEqual([]);
  });

  test('works from a state directory too long for a socket address', async () => {
    const stateDir = join(scratchDirectory(), 'long'.repeat(40));
    const { pod } = await scriptedNode({}, { stateDir });
    expect((await pod.add()).address()).toBe('10.244.0.2');
  });

  test("passes on the agent's refusal, and releases nothing", async () => {
    const { pod, calls } = await scriptedNode({ 'cni.reserve': refusing(100, 'claimed twice') });
    const { error } = await pod.cni('ADD');
    expect(error).toEqual({ cniVersion: '1.1.0', code: 100, msg: 'claimed twice' });
    expect(calls.map((call) => call.method)).toEqual(['cni.reserve']);
  });
});

describe('a failed ADD leaves nothing behind', () => {
  const badRoute = { ...NET1, routes: [{ destination: '10.9.0.0/16', source: '10.1.1.1' }] };

  test.for([
    ['attach is refused', { 'cni.attach': refusing(11, 'table full') }, 11, 'table full'],
    ['the agent dies in reserve', { 'cni.reserve': dying }, 11, 'cannot reach'],
    ['the agent dies in attach', { 'cni.attach': dying }, 11, 'cannot reach'],
    ['the kernel refuses a route', { 'cni.reserve': answering(ETH0, badRoute) }, 5, '10.9.0.0/16'],
    [
      'a further name is taken',
      { 'cni.reserve': answering(ETH0, { ...NET1, name: 'lo' }) },
      102,
      'lo',
    ],
  ] as const)('when %s', async ([, script, code, cause]) => {
    const { pod, calls, veths } = await scriptedNode(script);
    const { error } = await pod.cni('ADD');
    expect(error).toMatchObject({ code, msg: expect.stringContaining(cause) });
    expect(veths()).toEqual([]);
    expect(pod.netlink.links.find('eth0')).toBeUndefined();
    expect(calls.at(-1)?.method).toBe('cni.release');
  });

  test('when the agent stays dead, by recording the release', async () => {
    const { node, pod } = await scriptedNode({ 'cni.attach': dying, 'cni.release': dying });
    expect((await pod.cni('ADD')).error?.code).toBe(11);
    expect(readPendingDeletes(node.stateDir).deletes).toMatchObject([
      { attachment: { network: 'podrouter', containerId: pod.containerId, ifName: 'eth0' } },
    ]);
  });

  test('when the runtime cannot see the private namespace', async () => {
    const { node, pod, calls } = await scriptedNode();
    NetworkNamespace.unpin(privateNamespacePath(node.stateDir));
    expect((await pod.cni('ADD')).error?.msg).toContain('no namespace is pinned');
    expect(calls.at(-1)?.method).toBe('cni.release');
    expect((await node.cni('STATUS')).error?.code).toBe(50);
  });
});

// The real agent may sweep such a reservation away before CHECK asks for it.
test('CHECK notices a missing interface, and an impostor', async () => {
  const { pod } = await scriptedNode({ 'cni.check': answering(ETH0) });
  await pod.add();
  expect(await pod.cni('CHECK')).toEqual({});
  await pod.run('ip link delete eth0');
  expect((await pod.cni('CHECK')).error).toMatchObject({ code: 103, msg: 'eth0 is missing' });
  await pod.run('ip link add eth0 type veth');
  expect((await pod.cni('CHECK')).error?.msg).toContain('eth0 does not lead to the stack');
});

test('a DEL that can be neither made nor recorded fails in words that containerd retries', async () => {
  const { node, pod } = await scriptedNode({ 'cni.release': dying });
  writeFileSync(pendingDeletesPath(node.stateDir), 'in the way');
  const { error } = await pod.cni('DEL');
  expect(error).toMatchObject({ code: 5, msg: expect.stringContaining('EEXIST') });
  expect(JSON.stringify(error)).not.toMatch(/not found|no such file/i);
});

test('STATUS gives up on an agent that hangs', async () => {
  const { node } = await scriptedNode({ 'cni.status': () => new Promise(() => {}) });
  const { error } = await node.cni('STATUS');
  expect(error).toMatchObject({ code: 51, msg: expect.stringContaining('no answer within') });
});

test.each([
  ['multus', '1.0.0'],
  ['containerd', '1.1.0'],
])('asked for 1.1.0 by %s, ADD answers in %s', async (caller, cniVersion) => {
  const { pod } = await scriptedNode();
  const plugin = join(scratchDirectory(), caller);
  writeFileSync(plugin, `#!/bin/sh\n${CNI_BINARY}\nexit\n`, { mode: 0o755 });
  expect((await pod.cni('ADD', { plugin })).result?.cniVersion).toBe(cniVersion);
});
