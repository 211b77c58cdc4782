import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { apply, CONTROL_NODE, get, kubectl, NODE_A, readyCondition } from '../testing/cluster.js';
import { readyHistory, SEVERAL_STATUS_CALLS_MS } from '../testing/readiness.js';
import { createNamespace, Pod, podTemplate, startPod } from '../testing/workloads.js';

test('a node with a full podCIDR stays Ready, and a waiting pod gets the next free address', async () => {
  const namespace = await createNamespace('full');
  const client = await startPod(namespace, 'client', { node: NODE_A });
  const history = await readyHistory();
  const { podCIDR } = (await get('node', CONTROL_NODE)).spec;
  // Not every address of the range is for pods, so this is more than fit.
  const count = 2 ** (32 - Number(podCIDR.split('/')[1]));
  const { metadata, spec } = podTemplate({ node: CONTROL_NODE, labels: { app: 'filler' } });
  const items = Array.from({ length: count }, (_, index) => ({
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { ...metadata, namespace, name: `filler-${index}` },
    spec: { ...spec, tolerations: [{ operator: 'Exists' }] },
  }));
  const running = async (): Promise<Pod[]> =>
    (await get('-n', namespace, 'pods', '-l', 'app=filler')).items
      .filter((pod: object) => readyCondition(pod)?.status === 'True')
      .map((pod: object) => new Pod(pod));

  await apply({ apiVersion: 'v1', kind: 'List', items });
  await expect
    .poll(() => kubectl('-n', namespace, 'events', '--types=Warning'))
    .toMatch(new RegExp(`FailedCreatePodSandBox.*${podCIDR}`));
  await sleep(SEVERAL_STATUS_CALLS_MS);

  expect(await readyHistory()).toEqual(history);
  await expect.poll(async () => (await running()).length).toBeGreaterThan(0);
  const [leaver] = await running();
  expect(await client.fetchAll(leaver.addresses)).toEqual([leaver.id, leaver.id]);

  await kubectl('-n', namespace, 'delete', 'pod', leaver.name);
  const heir = async (): Promise<Pod | undefined> =>
    (await running()).find(({ addresses }) => addresses[0] === leaver.addresses[0]);
  await expect.poll(heir).toBeDefined();
  await expect.poll(() => client.fetch(leaver.addresses[0])).toBe((await heir())!.id);
});
