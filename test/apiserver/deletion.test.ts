import { expect, test } from 'vitest';
import { Pod } from '../../agent/resources/kinds/pod.js';
import { doc } from '../../agent/resources/testing/documents.js';
import { POD_SPEC, RealApi } from './testing/real-api.js';

const api = new RealApi();
const kubectl = (words: string) => api.server.kubectl(words.split(' '));

test('what cannot be written to a namespace that is going is dropped without a warning', async () => {
  await kubectl('create namespace going');
  await kubectl('-n going create serviceaccount default');
  for (const key of ['going/web', 'shop/web']) await api.create(doc('Pod', key, POD_SPEC));
  const { reporter, log } = await api.node('n1');
  await kubectl('delete namespace going --wait=false');
  const spec = {
    pod: 'web',
    node: 'n1',
    containerId: 'c',
    interface: 'eth0',
    logicalInterface: 'pod1',
    routingInstance: 'default',
    clusterAddresses: ['10.244.0.5'],
    tenantAddresses: [],
  };
  reporter.warn(Pod, 'going/web', { reason: 'PodNetworkFault', message: 'cut off' });
  reporter.publishInterface('going', spec);
  // Writes go in order, so once this one shows, the others have been dealt with.
  reporter.publishInterface('shop', spec);
  await expect.poll(() => kubectl('-n shop get podif web')).toContain('10.244.0.5');
  expect(log.lines.filter((line) => line.startsWith('cannot write'))).toEqual([]);
});
