import { expect, onTestFinished, test } from 'vitest';
import { declarationIn } from '../../resources/kinds/declared-ranges.js';
import { recordingLog } from '../../testing/log.js';
import { ApiClient } from './api-client.js';
import { KubernetesSource } from './kubernetes-source.js';
import type { WantedRanges } from './range-discovery.js';
import { faultyServer } from './testing/faulty-server.js';

const EVERYTHING = { clusterRanges: [], serviceRanges: [] };

/** By plural: the objects, or a status to fail with. As on Kubernetes 1.31, no ServiceCIDRs. */
async function discover(
  answers: Record<string, object[] | number>,
  wanted: WantedRanges = EVERYTHING,
) {
  const asked = new Set<string>();
  const kubeconfig = await faultyServer((exchange) => {
    const plural = exchange.url.pathname.split('/').at(-1)!;
    const answer = { servicecidrs: 404, ...answers }[plural] ?? [];
    asked.add(plural);
    if (typeof answer === 'number') exchange.answer({ message: 'no' }, answer);
    else if (exchange.summary === 'list') exchange.list(answer, '1');
  });
  const log = recordingLog();
  const source = new KubernetesSource(new ApiClient(kubeconfig), log, () => {}, wanted);
  onTestFinished(() => source.stop());
  await source.start();
  return { declared: declarationIn(source.store), log, asked };
}

const kubeadm = (ClusterConfiguration: string) => ({
  configmaps: [{ metadata: { name: 'kubeadm-config' }, data: { ClusterConfiguration } }],
});

function staticPod(
  container: object,
  annotations: object = { 'kubernetes.io/config.mirror': 'x' },
) {
  const metadata = { name: 'control', namespace: 'kube-system', annotations };
  return { pods: [{ metadata, spec: { containers: [container] } }] };
}

function k3s(address: string, ...args: string[]) {
  const annotations = { 'k3s.io/node-args': JSON.stringify(['server', ...args]) };
  const status = { addresses: [{ type: 'InternalIP', address }] };
  return { nodes: [{ metadata: { name: 'n1', annotations }, status }] };
}

const FLAGS = ['--cluster-cidr=10.1.0.0/16,fd01::/56', '--service-cluster-ip-range=10.2.0.1/16'];

test.each([
  [
    "kubeadm's configuration",
    kubeadm('networking: {podSubnet: "10.1.0.0/16, fd01::/56", serviceSubnet: 10.2.0.0/16}'),
    '10.1.0.0/16 fd01::/56',
    '10.2.0.0/16',
  ],
  ['one with no pod range', kubeadm('networking: {serviceSubnet: 10.2.0.0/16}'), '', '10.2.0.0/16'],
  ["a command, as Talos's", staticPod({ command: FLAGS }), '10.1.0.0/16 fd01::/56', '10.2.0.0/16'],
  ["arguments, as RKE2's", staticPod({ args: FLAGS }), '10.1.0.0/16 fd01::/56', '10.2.0.0/16'],
  ['a pod that is not static', staticPod({ args: FLAGS }, {}), '', ''],
  ['k3s as it comes', k3s('192.0.2.1'), '10.42.0.0/16', '10.43.0.0/16'],
  ['k3s on IPv6', k3s('2001:db8::1'), 'fd00:42::/56', 'fd00:43::/112'],
  [
    'k3s with a flag twice',
    k3s('192.0.2.1', '--cluster-cidr', '10.1.0.0/16', '--cluster-cidr', 'fd01::/56'),
    '10.1.0.0/16 fd01::/56',
    '10.43.0.0/16',
  ],
  [
    'ServiceCIDRs, the default one first',
    {
      servicecidrs: [
        { metadata: { name: 'extra' }, spec: { cidrs: ['203.0.113.0/24'] } },
        { metadata: { name: 'kubernetes' }, spec: { cidrs: ['fd02::/112', '10.2.0.0/16'] } },
      ],
    },
    '',
    'fd02::/112 10.2.0.0/16 203.0.113.0/24',
  ],
])('ranges from %s', async (_, answers, pods, services) => {
  const { declared, log } = await discover(answers);
  expect([declared!.clusterRanges!.join(' '), declared!.serviceRanges!.join(' ')]).toEqual([
    pods,
    services,
  ]);
  expect(log.lines.filter((line) => line.includes('cannot'))).toEqual([]);
});

test.each([
  [
    kubeadm('networking: {podSubnet: 10.1.0.0}'),
    'cannot read the ranges in configmaps kubeadm-config',
  ],
  [kubeadm('{'), 'cannot read the ranges in configmaps kubeadm-config'],
  [{ configmaps: 403 }, 'cannot watch configmaps'],
])(
  'a place that cannot be read is logged, and what was known stays: %j',
  async (answers, warning) => {
    const known = { clusterRanges: ['10.8.0.0/16'], serviceRanges: ['10.9.0.0/16'] };
    const { declared, log } = await discover(answers, known);
    expect(declared).toEqual(known);
    expect(log.lines).toEqual([expect.stringContaining(warning)]);
  },
);

test('what flags give is not asked for', async () => {
  const none = await discover({}, {});
  expect([none.declared, none.asked.has('configmaps')]).toEqual([{}, false]);
  const pods = await discover(k3s('192.0.2.1'), { clusterRanges: [] });
  expect([pods.declared, pods.asked.has('servicecidrs')]).toEqual([
    { clusterRanges: ['10.42.0.0/16'] },
    false,
  ]);
});
