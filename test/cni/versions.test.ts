import { beforeAll, describe, expect, test } from 'vitest';
import type { Node, Pod } from '../../lab/index.js';
import { labForFile } from '../../lab/testing/fixtures.js';

const lab = labForFile();
let node: Node;
let peer: Pod;

beforeAll(async () => {
  node = await lab.addNode('n1');
  peer = await node.addPod('default/peer');
});

describe.for([
  { cniVersion: '0.3.0', ipVersions: true, check: false, latest: false },
  { cniVersion: '0.3.1', ipVersions: true, check: false, latest: false },
  { cniVersion: '0.4.0', ipVersions: true, check: true, latest: false },
  { cniVersion: '1.0.0', ipVersions: false, check: true, latest: false },
  { cniVersion: '1.1.0', ipVersions: false, check: true, latest: true },
])('specification $cniVersion', ({ cniVersion, ipVersions, check, latest }) => {
  const config = { cniVersion };
  const tooOld = { error: expect.objectContaining({ cniVersion, code: 1 }) };

  test("a pod's life", async () => {
    const pod = await node.addPod(`default/v${cniVersion}`, { config });
    const { mac, mtu } = pod.netlink.links.get('eth0');
    expect(pod.result).toEqual({
      cniVersion,
      interfaces: [{ name: 'eth0', mac, sandbox: pod.path, mtu: latest ? mtu : undefined }],
      ips: [
        {
          version: ipVersions ? '4' : undefined,
          address: expect.stringMatching(/^10\.244\.0\.\d+\/32$/),
          gateway: '169.254.1.1',
          interface: 0,
        },
        {
          version: ipVersions ? '6' : undefined,
          address: expect.stringMatching(/^fd00:10:244::\w+\/128$/),
          gateway: 'fe80::1',
          interface: 0,
        },
      ],
      routes: expect.arrayContaining([
        { dst: '0.0.0.0/0', gw: '169.254.1.1' },
        { dst: '::/0', gw: 'fe80::1' },
      ]),
      dns: {},
    });
    expect(await pod.reaches(peer.address('ipv4'))).toBe(true);
    expect(await pod.reaches(peer.address('ipv6'))).toBe(true);
    expect(await pod.cni('CHECK')).toEqual(check ? {} : tooOld);

    expect(await pod.cni('DEL')).toEqual({});
    expect(pod.netlink.links.find('eth0')).toBeUndefined();
    expect(await pod.cni('DEL')).toEqual({});
  });

  test('STATUS and GC', async () => {
    expect(await node.cni('STATUS', { config })).toEqual(latest ? {} : tooOld);
    expect(await node.cni('GC', { config })).toEqual(latest ? {} : tooOld);
  });

  test('VERSION, called as libcni calls it', async () => {
    const env = { CNI_NETNS: 'dummy', CNI_IFNAME: 'dummy', CNI_PATH: 'dummy' };
    expect((await node.cni('VERSION', { config, env })).result).toEqual({
      cniVersion,
      supportedVersions: expect.arrayContaining([cniVersion]),
    });
  });
});
