import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CNI_BINARY, type Node, REFERENCE_PLUGINS } from '../../lab/index.js';
import { labForTest } from '../../lab/testing/fixtures.js';

/** What a runtime and a pod see of one sandbox's life. No agent runs. */
async function lifeOf(node: Node, plugin: string, config: object) {
  const pod = node.createSandbox('shop/web', {
    plugin,
    config: { name: 'cni-loopback', type: 'loopback', ...config },
  });
  pod.netlink.links.set('lo', { up: false });
  const seen = [];
  for (const command of ['ADD', 'CHECK', 'DEL', 'CHECK', 'DEL'] as const) {
    const { result, error } = await pod.cni(command, { config });
    const interfaces = result?.interfaces.map(({ sandbox, ...rest }) => ({
      ...rest,
      isInPod: sandbox === pod.path,
    }));
    const { up } = pod.netlink.links.get('lo');
    // The reference leaves out the `version` that 0.3.1 asks for.
    const ips = result?.ips.map((ip) => [ip.address, ip.interface]);
    seen.push({ command, failed: !!error, up, interfaces, ips });
  }
  await pod.destroy();
  return [...seen, await pod.cni('DEL'), await pod.cni('DEL', { env: { CNI_NETNS: '' } })];
}

const prevResult = {
  cniVersion: '1.0.0',
  interfaces: [{ name: 'eth0' }],
  ips: [{ address: '192.0.2.1/24', interface: 0 }],
};

// containerd asks for 0.3.1.
test.each([{ cniVersion: '0.3.1' }, { cniVersion: '1.0.0' }, { cniVersion: '1.0.0', prevResult }])(
  'as loopback, the binary does what the reference plugin does: %j',
  async (config) => {
    const node = labForTest().createNode('n1');
    const reference = await lifeOf(node, join(REFERENCE_PLUGINS, 'loopback'), config);
    expect(reference[0]).toMatchObject({ failed: false, up: true });
    expect(await lifeOf(node, CNI_BINARY, config)).toEqual(reference);
  },
);

test("a DEL never takes the node's own loopback down", async () => {
  const node = labForTest().createNode('n1');
  const call = { config: { type: 'loopback' }, env: { CNI_NETNS: node.path } };
  expect(await node.createSandbox('shop/web').cni('DEL', call)).toEqual({});
  expect(node.netlink.links.get('lo').up).toBe(true);
});
