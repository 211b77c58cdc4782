import { expect, test } from 'vitest';
import { ErrorCode } from '../../cni/protocol.js';
import { FAMILIES, resource, transfer } from '../../lab/index.js';
import { labForTest } from '../../lab/testing/fixtures.js';
import { expectLoses, expectReaches, SUBNETS } from './testing/helpers.js';

const BLUE = resource('RoutingInstance', 'blue', { namespaces: ['shop'], subnets: SUBNETS });

async function shop() {
  const lab = labForTest();
  lab.manifests.write('blue', BLUE);
  const node = await lab.addNode('n1');
  return { lab, node, web: await node.addPod('shop/web'), db: await node.addPod('shop/db') };
}

test('an invalid manifest is reported, and its last good version stays, even after a restart', async () => {
  const { lab, node, web, db } = await shop();
  lab.manifests.write('blue', resource('RoutingInstance', 'blue', { subnets: ['192.168.0.0/33'] }));
  await expect.poll(() => node.agent.log).toMatch(/blue\.yaml.*spec\.subnets/);
  expect(await web.reaches(db.tenantAddress())).toBe(true);
  await node.agent.stop();
  await node.agent.start();
  expect(await web.reaches((await node.addPod('shop/new')).tenantAddress())).toBe(true);
});

test('a new pod joins an instance that a large file declared just before', async () => {
  const lab = labForTest();
  const node = await lab.addNode('n1');
  const namespaces = Array.from({ length: 1000 }, (_, i) => ({
    apiVersion: 'v1',
    kind: 'Namespace',
    metadata: { name: `team-${i}` },
  }));
  lab.manifests.write('all', ...namespaces, BLUE);
  const [web, db] = [await node.addPod('shop/web'), await node.addPod('shop/db')];
  expect(await web.reaches(db.tenantAddress())).toBe(true);
});

test('a namespace that two instances claim gets no new pod', async () => {
  const { lab, node, web, db } = await shop();
  lab.manifests.write('red', resource('RoutingInstance', 'red', { namespaces: ['shop'] }));
  expect((await node.createSandbox('shop/new').cni('ADD')).error).toMatchObject({
    code: ErrorCode.refused,
    msg: 'namespace shop is claimed by routing instances blue and red',
  });
  expect(await web.reaches(db.address())).toBe(true);
});

test('a full subnet refuses a pod until another leaves', async () => {
  const lab = labForTest();
  lab.manifests.write(
    'blue',
    resource('RoutingInstance', 'blue', { namespaces: ['shop'], subnets: ['192.168.0.0/30'] }),
  );
  const node = await lab.addNode('n1');
  const [first] = [await node.addPod('shop/a'), await node.addPod('shop/b')];
  const third = node.createSandbox('shop/c');
  expect((await third.cni('ADD')).error?.msg).toMatch(
    'no ipv4 address is free in routing instance blue',
  );
  await first.delete();
  expect((await third.add()).tenantAddress()).toBe(first.tenantAddress());
});

test('deleting an instance cuts its pods off from all but the node, until it is back', async () => {
  const { lab, node, web, db } = await shop();
  const plain = await node.addPod('default/plain');
  lab.manifests.remove('blue');
  await expectLoses(web, db.address());
  for (const family of FAMILIES) {
    expect(await web.cannotReach(plain.address(family))).toBe(true);
    expect(await node.reaches(web.address(family))).toBe(true);
  }
  expect(await node.agent.cli('show interfaces')).toMatch(
    /pod shop\/web: cut off .* blue was deleted/,
  );
  lab.manifests.write('blue', BLUE);
  await expectReaches(web, db.tenantAddress());
});

test('StaticRoutes join two instances under running pods, by tenant addresses alone', async () => {
  const { lab, node, web } = await shop();
  const subnets = ['172.20.0.0/24', 'fd00:bb::/64'];
  lab.manifests.write('red', resource('RoutingInstance', 'red', { namespaces: ['bank'], subnets }));
  const vault = await (await lab.addNode('n2')).addPod('bank/vault');
  const route = (from: string, to: string) => (prefix: string, i: number) =>
    resource('StaticRoute', `${from}-${i}`, {
      routingInstance: from,
      prefix,
      nextHop: { routingInstance: to },
    });
  lab.manifests.write(
    'routes',
    ...subnets.map(route('blue', 'red')),
    ...SUBNETS.map(route('red', 'blue')),
  );

  for (const family of FAMILIES) {
    await expectReaches(web, vault.tenantAddress(family));
    const { source } = await transfer(web, vault, vault.tenantAddress(family), 1000);
    expect(source).toBe(web.tenantAddress(family));
    expect(await web.cannotReach(vault.address(family))).toBe(true);
  }
  expect(await node.agent.cli('show routes')).toMatch(/^red /m);
  lab.manifests.remove('routes');
  await expectLoses(web, vault.tenantAddress());
  await expect.poll(() => node.agent.cli('show routes')).not.toMatch(/^red /m);
});

test('a tenant subnet can be of a family that the cluster lacks', async () => {
  const lab = labForTest();
  lab.manifests.write('blue', BLUE);
  const nodes = await Promise.all(
    ['n1', 'n2'].map((name) => lab.addNode(name, { families: ['ipv4'] })),
  );
  const [web, db] = await Promise.all(nodes.map((node) => node.addPod(`shop/on-${node.name}`)));
  expect(db.address('ipv6')).toMatch(/^fd00:aa:/);
  await expectReaches(web, db.address('ipv6'));
});
