import { connect, type Socket } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { openCluster } from '../../agent/cluster/open-cluster.js';
import { declarationIn } from '../../agent/resources/kinds/declared-ranges.js';
import { doc } from '../../agent/resources/testing/documents.js';
import { recordingLog } from '../../agent/testing/log.js';
import { SERVICE_CIDRS } from '../../e2e/cluster/addresses.js';
import type { Lab } from '../../lab/index.js';
import { labForTest } from '../../lab/testing/fixtures.js';
import { POD_SPEC, RealApi } from './testing/real-api.js';

const api = new RealApi();
const kubectl = (words: string) => api.server.kubectl(words.split(' '));

async function agentKubeconfig(): Promise<string> {
  return api.server.writeKubeconfig(
    'ranges',
    await kubectl('-n kube-system create token podrouter'),
  );
}

/** Until the test ends. */
async function apply(document: object): Promise<void> {
  const text = JSON.stringify(document);
  await api.server.kubectl(['apply', '-f', '-'], text);
  onTestFinished(async () => {
    await api.server.kubectl(
      ['delete', '--force', '--ignore-not-found', '--wait=false', '-f', '-'],
      text,
    );
  });
}

function kubeadmConfig(namespace: string, podSubnet: string, name = 'kubeadm-config') {
  const data = { ClusterConfiguration: JSON.stringify({ networking: { podSubnet } }) };
  return { apiVersion: 'v1', kind: 'ConfigMap', metadata: { namespace, name }, data };
}

function staticPod(namespace: string, range: string) {
  const containers = [{ ...POD_SPEC.containers[0], command: [`--cluster-cidr=${range}`] }];
  return doc(
    'Pod',
    `${namespace}/manager`,
    { containers, nodeName: 'n1' },
    {
      labels: { component: 'kube-controller-manager' },
      annotations: { 'kubernetes.io/config.mirror': 'x' },
    },
  );
}

function k3sNode(name: string, range: string, labels: object) {
  const annotations = { 'k3s.io/node-args': JSON.stringify(['server', '--cluster-cidr', range]) };
  return doc('Node', name, {}, { labels, annotations });
}

function serviceCidr(name: string, cidr: string) {
  return {
    apiVersion: 'networking.k8s.io/v1',
    kind: 'ServiceCIDR',
    metadata: { name },
    spec: { cidrs: [cidr] },
  };
}

test("the chart's role finds every origin, and nothing that a tenant or a worker can write", async () => {
  await apply(kubeadmConfig('shop', '10.66.0.0/16'));
  await apply(kubeadmConfig('kube-system', '10.67.0.0/16', 'other'));
  await api.create(staticPod('shop', '10.68.0.0/16'));
  await api.create(k3sNode('worker', '10.69.0.0/16', {}));
  const log = recordingLog();
  const { source } = await openCluster({
    nodeName: 'n1',
    stateDir: '',
    kubeconfig: await agentKubeconfig(),
    wantedRanges: { clusterRanges: [], serviceRanges: [] },
    log,
  });
  onTestFinished(() => source.stop());
  await source.start();
  expect(declarationIn(source.store)).toEqual({ clusterRanges: [], serviceRanges: SERVICE_CIDRS });

  await apply(kubeadmConfig('kube-system', '10.2.0.0/16'));
  await api.create(staticPod('kube-system', '10.1.0.0/16'));
  await api.create(
    k3sNode('server', '10.3.0.0/16', { 'node-role.kubernetes.io/control-plane': 'true' }),
  );
  await expect
    .poll(() => declarationIn(source.store)!.clusterRanges)
    .toEqual(['10.1.0.0/16', '10.2.0.0/16', '10.3.0.0/16']);
  // A server that has just started can answer 429.
  expect(log.lines.filter((line) => /cannot read|: 403 /.test(line))).toEqual([]);
  const asAgent = '--as=system:serviceaccount:kube-system:podrouter';
  await expect(kubectl(`-n kube-system get configmaps ${asAgent}`)).rejects.toThrow('forbidden');
});

/** A node with no range flags, whose loopback leads to the API server while `isConnected`. */
async function discoveringNode(lab: Lab, name: string, podCIDR: string) {
  const flags = {
    manifests: undefined,
    'cluster-cidr': undefined,
    'service-cidr': undefined,
    kubeconfig: await agentKubeconfig(),
  };
  const node = lab.createNode(name, { flags });
  const way = { isConnected: true };
  await node.listen((near: Socket) => {
    if (!way.isConnected) return void near.destroy();
    const far = connect(6443, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      from.on('error', () => to.destroy()).pipe(to);
  }, 6443);
  const status = { addresses: [{ type: 'InternalIP', address: node.address() }] };
  await api.create({ ...doc('Node', name, { podCIDR }), status });
  await node.agent.start();
  const addPod = async (key: string) => {
    const { metadata } = await api.create(doc('Pod', key, { ...POD_SPEC, nodeName: name }));
    return Object.assign(node.createSandbox(key), { uid: metadata.uid }).add();
  };
  return { agent: node.agent, node, way, addPod };
}

test('agents with no flags follow growing ranges, and restart with the API server away', async () => {
  const lab = labForTest();
  const n1 = await discoveringNode(lab, 'n1', '10.244.0.0/24');
  const [client, neighbour] = [await n1.addPod('shop/client'), await n1.addPod('shop/neighbour')];
  const echoes = await Promise.all(
    [[neighbour, neighbour.address()] as const, [lab.outside, lab.outside.address()] as const].map(
      async ([host, address]) =>
        client.connect(address, await host.listen((each) => each.pipe(each))),
    ),
  );
  const echoAll = (word: string) =>
    Promise.all(
      echoes.map(
        (socket) =>
          new Promise((resolve, reject) => {
            socket
              .once('data', (data) => resolve(String(data)))
              .once('error', reject)
              .write(word);
          }),
      ),
    );
  expect(await echoAll('before')).toEqual(['before', 'before']);

  const n2 = await discoveringNode(lab, 'n2', '172.30.0.0/24');
  const far = await n2.addPod('shop/far');
  await apply(serviceCidr('second', '203.0.113.0/24'));
  const rejects = async () => {
    const routes = await n1.agent.show<any[]>('routes --routing-instance default');
    return routes.filter(({ nextHop }) => nextHop.type === 'reject').map(({ prefix }) => prefix);
  };
  await expect.poll(rejects).toContain('203.0.113.0/24');
  expect([await client.reaches(far.address()), await n1.node.reaches(far.address())]).toEqual([
    true,
    true,
  ]);
  expect(await echoAll('grown')).toEqual(['grown', 'grown']);

  n1.way.isConnected = false;
  await n1.agent.stop('SIGKILL');
  await n1.agent.launch().waitForOutput(/forwarding from saved resources.*cannot watch/s);
  expect(await client.reaches(far.address())).toBe(true);
  expect(await echoAll('alone')).toEqual(['alone', 'alone']);
  await expect.poll(rejects).toContain('203.0.113.0/24');
});
