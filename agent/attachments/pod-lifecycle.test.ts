import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { recordPendingDelete } from '../../cni/pending-deletes.js';
import { ErrorCode } from '../../cni/protocol.js';
import { AddressClaim } from '../resources/kinds/address-claim.js';
import { KINDS } from '../resources/registry.js';
import { ResourceStore } from '../resources/store.js';
import { doc } from '../resources/testing/documents.js';
import { instance, node, Simulation } from '../router/testing/simulation.js';

const BLUE = instance('blue', ['shop'], ['192.168.0.0/24']);
const TWO_POD_NODE = { ...node(1), spec: { podCIDRs: ['10.244.0.0/30'] } };

describe('addresses', () => {
  test('go round-robin, also across a restart', async () => {
    const sim = new Simulation();
    const first = await sim.addPod('a/first');
    await sim.deletePod(first);
    sim.boot().join(sim.cluster);
    expect([first.address, (await sim.addPod('a/next')).address]).toEqual([
      '10.244.0.2',
      '10.244.0.3',
    ]);
  });

  test('differ between ADDs that run together', async () => {
    const sim = new Simulation(BLUE);
    const pods = await Promise.all(Array.from({ length: 30 }, (_, i) => sim.addPod(`shop/p${i}`)));
    expect(new Set(pods.flatMap(({ address, tenant }) => [address, tenant])).size).toBe(60);
  });

  test('run out with a clear error, and a refused ADD keeps no claim', async () => {
    const sim = new Simulation(TWO_POD_NODE, BLUE);
    const outcomes = await Promise.allSettled(
      ['a', 'b', 'c'].map((name) => sim.addPod(`shop/${name}`)),
    );
    expect(outcomes.filter(({ status }) => status === 'rejected')).toMatchObject([
      {
        reason: {
          code: ErrorCode.addressesExhausted,
          message: expect.stringMatching('10.244.0.0/30'),
        },
      },
    ]);
    expect(sim.store.count(AddressClaim)).toBe(2);
    expect(() => sim.router.lifecycle.status()).not.toThrow();
  });

  test('are refused while the source is away, but STATUS succeeds on what was saved', async () => {
    const sim = new Simulation(TWO_POD_NODE);
    sim.router.cluster = undefined;
    await expect(sim.addPod('a/late')).rejects.toMatchObject({ code: ErrorCode.tryAgainLater });
    expect(() => sim.router.lifecycle.status()).not.toThrow();
  });

  test('of a pod whose link is gone are reclaimed before an ADD is refused', async () => {
    const sim = new Simulation(TWO_POD_NODE);
    const [dead] = [await sim.addPod('a/dead'), await sim.addPod('a/alive')];
    sim.kernel.deleteLink(dead.device);
    expect((await sim.addPod('a/new')).address).toBe(dead.address);
  });

  test('cannot be asked for in default', async () => {
    await expect(new Simulation().addPod('a/p', '10.244.0.9')).rejects.toThrow('has no subnets');
  });
});

describe('further interfaces', () => {
  const grant = (name: string, routingInstance: string) =>
    doc('LogicalInterface', name, {
      pods: { namespaces: ['shop'], interface: name },
      families: { ipv4: { routingInstance } },
    });
  const STORAGE = [instance('storage', [], ['172.16.0.0/24']), grant('net1', 'storage')];

  test('keep no claim if the ADD is refused', async () => {
    const sim = new Simulation(BLUE, ...STORAGE, grant('net2', 'unknown'));
    await expect(sim.reserve('shop/web')).rejects.toThrow('LogicalInterface net2');
    expect(sim.store.count(AddressClaim)).toBe(0);
  });

  test('keep their claims from a sweep in the middle of the ADD', async () => {
    const sim = new Simulation(BLUE, ...STORAGE);
    const liveness: [string, boolean][] = [];
    sim.store.onChange(AddressClaim, (_, claim) => {
      const { attachment } = claim!.spec;
      liveness.push([attachment.interface, sim.router.lifecycle.isLive(attachment)]);
    });
    await sim.reserve('shop/web');
    expect(liveness).toEqual([
      ['eth0', true],
      ['net1', true],
    ]);
  });
});

describe('the sweep', () => {
  test('spares an ADD that is under way, until its time is up', async () => {
    const sim = new Simulation(BLUE);
    await sim.reserve('shop/slow');
    const held = () => [sim.router.attachments.all().length, sim.store.count(AddressClaim)];
    await sim.settle(61_000);
    expect(held()).toEqual([1, 1]);
    await sim.settle(120_000);
    await sim.settle(60_000);
    expect(held()).toEqual([0, 0]);
  });

  test('clears up after a reboot, a missed DEL and a stray link', async () => {
    const sim = new Simulation(BLUE);
    const [rebooted, deleted] = [await sim.addPod('shop/a'), await sim.addPod('shop/b')];
    sim.router.reconciler.stop();
    sim.kernel.deleteLink(rebooted.device);
    recordPendingDelete(sim.stateDir, deleted.id);
    for (const name of ['pod0123456789ab', 'overlay70000', 'eth1']) sim.kernel.addLink(name);
    sim.boot().join(sim.cluster);
    await sim.settle();
    expect(sim.kernel.linkNames().sort()).toEqual(['eth1', 'host', 'overlay65535']);
    expect(sim.store.count(AddressClaim)).toBe(0);
    expect(readdirSync(join(sim.stateDir, 'pending-deletes'))).toEqual([]);
  });
});

describe('after a restart', () => {
  test('a snapshot is enough to forward, and the cluster then corrects it', async () => {
    const sim = new Simulation(BLUE, node(2));
    const [web, db] = [await sim.addPod('shop/web'), await sim.addPod('shop/db')];
    const snapshot = Object.assign(new ResourceStore(), { synced: true });
    for (const kind of KINDS) for (const object of sim.store.list(kind)) snapshot.set(kind, object);
    const router = sim.boot();
    await sim.remove('Node', 'n2');
    const outcomes = () => [sim.send(web, db.tenant, web.tenant), sim.send(web, '10.244.1.5')];

    router.follow(snapshot);
    expect(outcomes()).toEqual(['db', 'blue@192.0.2.2']);
    await expect(sim.addPod('shop/new')).rejects.toMatchObject({ code: ErrorCode.tryAgainLater });
    router.join(sim.cluster);
    expect(outcomes()).toEqual(['db', 'reject-route']);
  });

  test('instances have the same indexes, and a freed one is not the next out', async () => {
    const sim = new Simulation(...['a', 'b', 'c'].map((name) => instance(name, [name])));
    const indexOf = (name: string) => sim.router.instances.get(name)!.routing.index;
    const first = await sim.addPod('a/p');
    await sim.addPod('b/p');
    const [a, b] = [indexOf('a'), indexOf('b')];
    await sim.deletePod(first);
    sim.boot().join(sim.cluster);
    await sim.addPod('c/p');
    expect(indexOf('b')).toBe(b);
    expect([a, b]).not.toContain(indexOf('c'));
  });

  test.each([
    ['{"format":1,"netw', /JSON/],
    ['{"format":2}', /its format is 2, and this release reads 1/],
    ['{"format":1}', /network/],
  ])('the record %s stops ADDs, and no other pod, until its DEL', async (text, cause) => {
    const sim = new Simulation();
    const [damaged, sound] = [await sim.addPod('a/damaged'), await sim.addPod('a/sound')];
    writeFileSync(join(sim.stateDir, 'attachments', `${damaged.device}.json`), text);
    sim.boot().join(sim.cluster);
    expect(sim.sendFromHost(sound.address)).toBe('sound');
    await expect(sim.addPod('a/new')).rejects.toThrow(cause);
    expect(sim.kernel.link(damaged.device)).toBeDefined();
    await sim.deletePod(damaged);
    await sim.addPod('a/new');
    expect(sim.kernel.link(damaged.device)).toBeUndefined();
  });
});
