import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { draftOf } from '../../stack/linux/replace-file.js';
import { AddressClaim } from '../resources/kinds/address-claim.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { doc } from '../resources/testing/documents.js';
import { HOST, instance, node, Simulation, staticRoute } from './testing/simulation.js';

const SUBNET = ['192.168.0.0/24'];
const BLUE = instance('blue', ['shop'], SUBNET);
const RED = instance('red', ['bank'], SUBNET);

async function twoTenants() {
  const sim = new Simulation(BLUE, RED);
  return {
    sim,
    web: await sim.addPod('shop/web', '192.168.0.1'),
    db: await sim.addPod('shop/db', '192.168.0.2'),
    teller: await sim.addPod('bank/teller', '192.168.0.1'),
    vault: await sim.addPod('bank/vault', '192.168.0.2'),
    plain: await sim.addPod('default/plain'),
  };
}

test('a pod reaches its own instance and the node and the outside, and nothing else', async () => {
  const { sim, web, db, teller, vault, plain } = await twoTenants();
  expect(sim.send(web, db.address)).toBe('db');
  expect(sim.send(web, db.tenant, web.tenant)).toBe('db');
  expect(sim.send(teller, db.tenant, teller.tenant)).toBe('vault');
  expect(sim.send(web, HOST)).toBe('host');
  for (const address of [vault.address, plain.address, '10.244.9.9', '10.96.0.1', '192.168.0.9']) {
    expect(sim.send(web, address), address).toBe('reject-route');
  }
  expect(sim.send(web, '192.0.2.1')).toBe('outside');
  expect(sim.send(web, db.address, vault.address)).toBe('forged-source');
});

test('the host link carries cluster addresses only', async () => {
  const { sim, web, vault } = await twoTenants();
  expect(sim.sendFromHost(vault.address)).toBe('vault');
  expect(sim.sendFromHost(web.tenant)).toBe('forged-source');
  for (const source of ['10.244.0.99', '10.244.1.9']) {
    expect(sim.sendFromHost(vault.address, source)).toBe('forged-source');
  }
  expect(sim.send(web, HOST, web.tenant)).toBe('reject-route');
});

test('a subnet of one address leads to its pod, and nowhere while it has none', async () => {
  const sim = new Simulation(instance('blue', ['shop'], [...SUBNET, '192.168.1.1/32']));
  const web = await sim.addPod('shop/web', '192.168.0.1');
  const call = () => sim.send(web, '192.168.1.1', web.tenant);
  expect(call()).toBe('reject-route');
  const db = await sim.addPod('shop/db', '192.168.1.1');
  expect([call(), sim.send(db, web.tenant, db.tenant)]).toEqual(['db', 'web']);
  await sim.deletePod(db);
  expect(call()).toBe('reject-route');
});

describe('under running pods', () => {
  test.each([
    ['the instance is deleted', [], /routing instance blue was deleted/],
    ['the instance is recreated', [instance('blue', ['shop'], SUBNET, 'other')], /was deleted/],
    [
      'the namespace leaves',
      [instance('blue', [], SUBNET)],
      /from routing instance blue to default/,
    ],
    [
      'the namespace moves',
      [instance('blue', [], SUBNET), instance('red', ['bank', 'shop'], SUBNET)],
      /from routing instance blue to red/,
    ],
  ])('if %s they are cut off, until that is undone', async (_, changes, problem) => {
    const { sim, web, db, vault, plain } = await twoTenants();
    await (changes.length > 0 ? sim.apply(...changes) : sim.remove('RoutingInstance', 'blue'));
    const newcomer = await sim.addPod('shop/newcomer');

    for (const other of [db, vault, plain, newcomer]) {
      expect(sim.send(web, other.address)).toBe('reject-route');
      expect(sim.send(other, web.address)).toBe('reject-route');
    }
    expect(sim.send(web, db.tenant, web.tenant)).toBe('forged-source');
    expect([sim.sendFromHost(web.address), sim.send(web, HOST)]).toEqual(['web', 'reject-route']);
    expect(sim.published.get('web').problem).toMatch(problem);

    await sim.apply(BLUE, RED);
    expect(sim.send(web, db.tenant, web.tenant)).toBe('db');
    expect(sim.published.get('web').problem).toBeUndefined();
    expect(sim.send(newcomer, web.address)).toBe('reject-route');
  });

  test('a label that moves a namespace out of default cuts its pods off', async () => {
    const selector = { namespaceSelector: { matchLabels: { tier: 'gold' } } };
    const sim = new Simulation(doc('RoutingInstance', 'gold', selector));
    const [a, b] = [await sim.addPod('one/a'), await sim.addPod('two/b')];
    expect(sim.send(a, b.address)).toBe('b');
    await sim.apply(doc('Namespace', 'two', undefined, { labels: { tier: 'gold' } }));
    expect(sim.send(a, b.address)).toBe('reject-route');
  });

  test('a second claim on the namespace moves nobody, refuses new pods, and is reported', async () => {
    const { sim, web, db, vault } = await twoTenants();
    await sim.apply(instance('red', ['bank', 'shop'], SUBNET));
    const message = 'namespace shop is claimed by routing instances blue and red';
    expect([sim.send(web, db.address), sim.send(web, vault.address)]).toEqual([
      'db',
      'reject-route',
    ]);
    await expect(sim.addPod('shop/new')).rejects.toThrow(message);
    for (const name of ['blue', 'red']) {
      expect(sim.verdicts.get(name)?.cluster).toEqual({ reason: 'NamespaceContested', message });
    }
    await sim.apply(RED);
    expect(sim.verdicts.get('blue')?.cluster).toBeUndefined();
  });

  test('two claims on a namespace of default cut its pods off', async () => {
    const sim = new Simulation();
    const [a, b] = [await sim.addPod('shop/a'), await sim.addPod('default/b')];
    expect(sim.send(a, b.address)).toBe('b');
    await sim.apply(BLUE, instance('red', ['shop']));
    expect(sim.send(a, b.address)).toBe('reject-route');
  });

  test('a pod for which no isolation can be made is unplugged', async () => {
    const sim = new Simulation();
    const [a, b] = [await sim.addPod('shop/a'), await sim.addPod('default/b')];
    expect(sim.send(b, a.address)).toBe('a');
    mkdirSync(draftOf(join(sim.stateDir, 'instances.json')));
    await sim.apply(BLUE);
    expect(sim.router.reconciler.failures()).toContainEqual(
      expect.objectContaining({ key: a.device }),
    );
    expect(sim.send(b, a.address)).toBe('reject-route');
  });

  test('a full table unplugs nobody', async () => {
    const { sim, web, db } = await twoTenants();
    vi.spyOn(sim.router.stack.memory, 'hasRoom').mockReturnValue(false);
    await sim.apply(instance('blue', ['shop', 'more'], SUBNET));
    await sim.settle(300_000);
    expect([sim.router.pods.size, sim.send(web, db.address)]).toEqual([5, 'db']);
    expect(sim.router.reconciler.failures()).toEqual([]);
  });

  test('a further interface is cut off when its namespace loses the grant', async () => {
    const grant = (...namespaces: string[]) =>
      doc('LogicalInterface', 'to-red', {
        pods: { namespaces, interface: 'net1' },
        families: { ipv4: { routingInstance: 'red' } },
      });
    const sim = new Simulation(RED, grant('lab'));
    const vault = await sim.addPod('bank/vault');
    const guest = await sim.reserve('lab/guest');
    const [, { stackName, mac, addresses }] = sim.router.attachments.get(guest.id)!.interfaces;
    for (const device of [guest.device, stackName]) sim.kernel.addLink(device);
    await sim.router.lifecycle.attach(guest.id);
    const net1 = { ...guest, device: stackName, mac, address: addresses[0].address };
    expect(sim.send(net1, vault.tenant)).toBe('vault');
    await sim.apply(grant('other'));
    expect(sim.send(net1, vault.tenant)).not.toContain('vault');
    expect(sim.published.get('guest').problem).toMatch('no longer gives it this interface');
  });

  test('unreadable input frees no cut-off pod, even across a restart', async () => {
    const sim = new Simulation();
    const [a, b] = [await sim.addPod('shop/a'), await sim.addPod('default/b')];
    expect(sim.send(b, a.address)).toBe('a');
    await sim.apply(BLUE);
    sim.store.setRefusal(RoutingInstance, 'file', { message: 'blue.yaml is damaged' });
    await sim.remove('RoutingInstance', 'blue');
    sim.boot().join(sim.cluster);
    expect(sim.send(b, a.address)).toBe('reject-route');
    expect(sim.published.get('b').problem).toBeUndefined();
    sim.store.setRefusal(RoutingInstance, 'file', undefined);
    await sim.settle();
    expect(sim.send(b, a.address)).toBe('a');
  });

  test('a subnet that overlaps the cluster range is left out of force', async () => {
    const { sim, web, db } = await twoTenants();
    await sim.apply(instance('blue', ['shop'], ['10.0.0.0/8']));
    expect(sim.verdicts.get('blue')?.cluster?.reason).toBe('SubnetOverlap');
    await expect(sim.addPod('shop/new')).rejects.toThrow(
      'overlaps the cluster range 10.244.0.0/16',
    );
    expect(sim.send(web, db.address)).toBe('db');
    expect(sim.published.get('web').problem).toMatch('192.168.0.1 is no longer in a subnet');
  });

  test('an address whose claim passes to another node stops working here', async () => {
    const { sim, web, db } = await twoTenants();
    await sim.apply(node(2));
    const claim = await sim.claim('blue', db.tenant, 'n2');
    expect(sim.send(web, db.tenant, web.tenant)).toBe('blue@192.0.2.2');
    expect(sim.send(db, web.tenant, db.tenant)).toBe('forged-source');
    expect(sim.send(db, web.address)).toBe('web');

    // A claim is also absent while it passes from one far pod to the next.
    sim.store.delete(AddressClaim, claim);
    sim.router.reconciler.settle();
    expect(sim.send(db, web.tenant, db.tenant)).toBe('forged-source');
  });

  test('a lost claim is made again, and its address works meanwhile', async () => {
    const { sim, web, db } = await twoTenants();
    for (const { metadata } of sim.store.list(AddressClaim))
      await sim.remove('AddressClaim', metadata.name);
    expect(sim.send(web, db.tenant, web.tenant)).toBe('db');
    await expect.poll(() => sim.store.count(AddressClaim)).toBe(4);
  });
});

test('a pod prefers its tenant address toward private ranges and StaticRoutes', async () => {
  const sim = new Simulation(
    BLUE,
    staticRoute('r', 'blue', '203.0.113.0/24', { via: '192.168.0.9' }),
  );
  const { routes, address, tenant } = await sim.addPod('shop/web');
  expect(
    Object.fromEntries(routes.map((route) => [route.destination, route.source])),
  ).toMatchObject({
    '0.0.0.0/0': address,
    '10.244.0.0/16': address,
    '10.96.0.0/16': address,
    '10.0.0.0/8': tenant,
    '192.168.0.0/24': tenant,
    '203.0.113.0/24': tenant,
  });
});
