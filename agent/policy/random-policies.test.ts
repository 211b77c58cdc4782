import { expect, test } from 'vitest';
import { seededRandom } from '../../stack/testing/random.js';
import { doc } from '../resources/testing/documents.js';
import { instance } from '../router/testing/simulation.js';
import { generator, SERVICES } from './testing/generate.js';
import { policy } from './testing/manifests.js';
import { expectMatrix } from './testing/matrix.js';
import { behindN2, Scene } from './testing/scene.js';

const NAMESPACES = ['a', 'b', 'c'];
const SUBNETS = ['192.168.0.0/24'];
const ROUNDS = 32;
/** The even ones follow the rules of a manifests folder. */
const SEEDS = [1, 2, 3, 4];

// Each round sends the same 5-tuples again, so established flows are judged as well as new ones.
test.each(SEEDS)(
  'seed %i: the stack agrees with the oracle through churn',
  { timeout: 300_000 },
  async (seed) => {
    const random = seededRandom(seed);
    const [{ below, pick }, generate] = [random, generator(random)];
    const namespace = (name: string) =>
      doc('Namespace', name, undefined, { labels: generate.labels() });
    const scene = new Scene(
      [
        instance('blue', ['a', 'b'], SUBNETS),
        instance('red', ['c'], SUBNETS),
        ...NAMESPACES.map(namespace),
      ],
      { nodeIsOptional: seed % 2 === 0 },
    );
    const policies = new Map<string, object>();
    const anyPod = () => pick([...scene.pods.values()]);
    const start = (key: string, tenant: string, remote: boolean) =>
      scene.start(key, { tenant, remote, labels: generate.labels(), ports: generate.ports() });

    // Each of red's addresses is also one of blue's.
    for (const [position, name] of ['a', 'a', 'b', 'a', 'b', 'b'].entries()) {
      await start(`${name}/p${position}`, `192.168.0.${position + 1}`, position >= 3);
    }
    for (const host of [4, 5, 1, 2]) await start(`c/p${host}`, `192.168.0.${host}`, host < 4);

    async function writePolicy() {
      const key = `${pick(NAMESPACES)}/policy${below(3)}`;
      policies.set(key, policy(key, generate.policySpec()));
      await scene.apply(policies.get(key)!);
    }
    async function deletePolicy(key = pick([...policies.keys()])) {
      if (policies.delete(key)) await scene.remove('NetworkPolicy', key);
    }
    async function replacePod() {
      const old = anyPod();
      await scene.stop(old);
      const home = old.instance === 'red' ? 'c' : pick(['a', 'b']);
      await start(`${home}/${old.key.split('/')[1]}`, old.tenant!, old.remote!);
    }
    const changes = [
      writePolicy,
      writePolicy,
      deletePolicy,
      replacePod,
      () => scene.update(anyPod(), { labels: generate.labels() }),
      () => scene.update(anyPod(), { labels: generate.labels(), ports: generate.ports() }),
      () => scene.apply(namespace(pick(NAMESPACES))),
      () => {
        const pod = pick([...scene.pods.values()].filter(({ remote }) => remote));
        return scene.update(
          pod,
          pick([{ phase: 'Succeeded' }, { phase: 'Failed' }, { hostNetwork: true }]),
        );
      },
    ];

    for (let count = 0; count < 9; count++) await writePolicy();
    const total = { allowed: 0, denied: 0 };
    for (let round = 0; round < ROUNDS; round++) {
      await changes[round % changes.length]();
      if (round === ROUNDS / 2) scene.restart();
      const { allowed, denied } = expectMatrix(scene, [...policies.values()], SERVICES, [
        behindN2(99, 'blue'),
      ]);
      total.allowed += allowed;
      total.denied += denied;
    }
    expect(Math.min(total.allowed, total.denied)).toBeGreaterThan(1000);
  },
);
