import { expect, onTestFinished, test } from 'vitest';
import { attachment, claimsSeen, testClaims } from '../../agent/cluster/testing/claims-contract.js';
import { AddressClaim } from '../../agent/resources/kinds/address-claim.js';
import { Node } from '../../agent/resources/kinds/node.js';
import { PodInterface } from '../../agent/resources/kinds/pod-interface.js';
import { Pod } from '../../agent/resources/kinds/pod.js';
import { RoutingInstance } from '../../agent/resources/kinds/routing-instance.js';
import { VniClaim } from '../../agent/resources/kinds/vni-claim.js';
import { doc, parsed } from '../../agent/resources/testing/documents.js';
import { startControllerManager } from '../../e2e/cluster/control-plane.js';
import { POD_SPEC, RealApi } from './testing/real-api.js';

const api = new RealApi();

async function instance(name, spec) {
  await api.delete(RoutingInstance, name);
  return parsed(await api.create(doc('RoutingInstance', name, spec)));
}

testClaims(() => ({
  instance,
  async node(name) {
    if (!(await api.get(Node, name))) await api.create(doc('Node', name));
    return api.node(name);
  },
}));

test("a departed node's claims are swept by another, once their pods are gone too", async () => {
  const blue = await instance('blue', { subnets: ['192.168.0.0/24'] });
  await api.create(doc('Pod', 'shop/running', POD_SPEC));
  const departed = await api.node('departed');
  await departed.claims.claimAddresses(blue, attachment('running'), ['192.168.0.1']);
  await departed.claims.claimAddresses(blue, attachment('deleted'), ['192.168.0.2']);
  await (await api.node('n1')).claims.sweep(() => false);
  expect(claimsSeen(await api.node('n2'), blue)).toEqual(['192.168.0.1@departed']);
});

const interfaceOf = (containerId, node = 'n1') => ({
  pod: 'web',
  node,
  containerId,
  interface: 'eth0',
  logicalInterface: 'pod1',
  routingInstance: 'blue',
  clusterAddresses: ['10.244.0.5'],
  tenantAddresses: ['192.168.0.5'],
});
const published = async () => (await api.get(PodInterface, 'web', 'shop'))?.spec;

test('a PodInterface follows its pod, and a late withdrawal leaves its successor', async () => {
  await api.create(doc('Pod', 'shop/web', POD_SPEC));
  const [n1, n2] = [await api.node('n1'), await api.node('n2')];
  n1.reporter.publishInterface('shop', { ...interfaceOf('old'), problem: 'cut off' });
  await expect.poll(published).toMatchObject({ problem: 'cut off' });
  expect(await api.server.kubectl(['-n', 'shop', 'get', 'podif'])).toMatch(
    /web +web +n1 +blue +10\.244\.0\.5 +192\.168\.0\.5 +cut off/,
  );

  n2.reporter.publishInterface('shop', interfaceOf('new', 'n2'));
  await expect.poll(published).toEqual(interfaceOf('new', 'n2'));
  n1.reporter.withdrawInterface(attachment('web', 'old'));
  // Writes go in order, so once this one shows, the withdrawal has been dealt with.
  n1.reporter.publishInterface('shop', { ...interfaceOf('old'), interface: 'Net_1' });
  await expect
    .poll(() => api.server.kubectl(['-n', 'shop', 'get', 'podif']))
    .toMatch(/web-[\da-f]{16}/);
  expect(await published()).toEqual(interfaceOf('new', 'n2'));
  n2.reporter.withdrawInterface(attachment('web', 'new'));
  await expect.poll(published).toBeUndefined();
});

test('claims and interfaces are collected with their owners', async () => {
  const controllers = await startControllerManager(api.server);
  onTestFinished(() => controllers.kill());
  const blue = await instance('blue', { subnets: ['192.168.0.0/24'] });
  await api.create(doc('Pod', 'shop/web', POD_SPEC));
  const { claims, reporter, store } = await api.node('n1');
  await claims.claimVni(blue);
  await claims.claimAddresses(blue, attachment('web'), []);
  reporter.publishInterface('shop', interfaceOf('one'));
  const remaining = async () => [
    store.count(VniClaim),
    store.count(AddressClaim),
    await published(),
  ];
  await expect.poll(remaining).toEqual([1, 1, interfaceOf('one')]);
  await api.delete(RoutingInstance, 'blue');
  await api.delete(Pod, 'web', 'shop');
  await expect.poll(remaining).toEqual([0, 0, undefined]);
});
