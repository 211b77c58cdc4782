import { beforeAll, expect, test } from 'vitest';
import { get, kubectl, NODE_A, NODE_B } from '../testing/cluster.js';
import {
  createNamespace,
  createTenant,
  type Pod,
  startPod,
  UNREACHABLE,
  url,
} from '../testing/workloads.js';

const subnets = ['192.168.0.0/24', 'fd00:aaaa::/64'];
const CLIENT = ['192.168.0.10', 'fd00:aaaa::10'];
const SERVER = ['192.168.0.20', 'fd00:aaaa::20'];

type Pair = { client: Pod; server: Pod };
let blue: Pair, red: Pair, plain: Pair;

async function startPair(namespace: string, client?: string[], server?: string[]): Promise<Pair> {
  const pods = await Promise.all([
    startPod(namespace, 'client', { node: NODE_A, address: client?.join() }),
    startPod(namespace, 'server', { node: NODE_B, address: server?.join() }),
  ]);
  return { client: pods[0], server: pods[1] };
}

beforeAll(async () => {
  [blue, red, plain] = await Promise.all([
    createTenant('blue', { subnets }).then((name) => startPair(name, CLIENT, SERVER)),
    createTenant('red', { subnets }).then((name) => startPair(name, CLIENT, SERVER)),
    createNamespace('plain').then(startPair),
  ]);
});

test('pods reach each other across nodes by their cluster addresses, in both families', async () => {
  for (const { client, server } of [plain, blue, red]) {
    await expect.poll(() => client.fetchAll(server.addresses)).toEqual([server.id, server.id]);
  }
});

test('two instances use the same addresses, and each reaches its own pods', async () => {
  for (const { client, server } of [blue, red]) {
    await expect.poll(() => client.fetchAll(SERVER)).toEqual([server.id, server.id]);
    await expect.poll(() => server.fetchAll(CLIENT)).toEqual([client.id, client.id]);
    expect(await client.fetch(SERVER[0], '/cgi-bin/peer')).toContain(CLIENT[0]);
  }
});

test('no pod reaches another instance, on its own node or the other', async () => {
  const pairs = [plain, blue, red];
  const answers = await Promise.all(
    pairs.map((own) => {
      const others = pairs.filter((pair) => pair !== own).flatMap((pair) => Object.values(pair));
      return own.client.fetchAll(others.flatMap((pod) => pod.addresses));
    }),
  );
  expect(answers.flat()).toEqual(Array(24).fill(UNREACHABLE));
});

test('10 MB cross the overlay intact, in both families', async () => {
  const digest = await blue.server.exec('head -c 10000000 /dev/urandom | tee /tmp/big | sha256sum');
  for (const address of SERVER) {
    const download = `timeout 60 wget -qO- ${url(address, '/big')} | sha256sum`;
    expect(await blue.client.exec(download)).toBe(digest);
  }
});

test("the kubelet's HTTP probes reach the right pod of each instance", async () => {
  const isReady = async ({ namespace, name }: Pod) =>
    (await get('-n', namespace, 'pod', name)).status.containerStatuses[0].ready;

  await blue.server.exec('mv /tmp/index.html /tmp/away');
  await expect.poll(() => isReady(blue.server)).toBe(false);
  expect(await isReady(red.server)).toBe(true);

  await blue.server.exec('mv /tmp/away /tmp/index.html');
  await expect.poll(() => isReady(blue.server)).toBe(true);
});

test("kubectl shows a pod's node, instance and addresses until the pod is deleted", async () => {
  const { namespace, addresses } = red.server;
  const table = () => kubectl('-n', namespace, 'get', 'podif');
  await red.server.interface();

  const row = (await table()).split('\n').find((line) => line.includes('server'));
  for (const cell of [NODE_B, namespace, ...addresses, ...SERVER]) expect(row).toContain(cell);

  await kubectl('-n', namespace, 'delete', 'pod', 'server');
  await expect.poll(table).not.toContain('server');
  const holders = async () =>
    (await get('addressclaims')).items
      .filter(({ spec }: any) => spec.attachment.podNamespace === namespace)
      .map(({ spec }: any) => spec.attachment.podName);
  await expect.poll(holders).toEqual(['client', 'client']);
});
