// Runs upstream's tests, and reports each as a test of ours.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { run } from '../command.js';
import { loadImages } from '../images/images.js';
import { apply, get, kubectl, resource } from '../testing/cluster.js';
import { chooseFocus } from './focus.js';
import { type Outcome, TIME_LIMIT_MINUTES, UpstreamSuite } from './suite.js';

const cluster = inject('cluster');
const focus = chooseFocus(process.env.FOCUS);
const suite = new UpstreamSuite(cluster, focus);
const names = await suite.list();
if (names.length === 0) throw new Error(`No upstream test matches ${focus.pattern}`);

const INSTANCES = ['default', 'tenant'];
const instances = process.env.INSTANCE ? [process.env.INSTANCE] : INSTANCES;
if (!INSTANCES.includes(instances[0])) throw new Error('INSTANCE must be default or tenant.');

/** Claims the suite's namespaces for a RoutingInstance. Upstream labels them all `e2e-run`. */
async function createTenant(): Promise<void> {
  const namespaceSelector = { matchExpressions: [{ key: 'e2e-run', operator: 'Exists' }] };
  await apply(resource('RoutingInstance', 'tenant', { namespaceSelector }));
  await kubectl('wait', 'vrf/tenant', '--for=condition=Ready', '--timeout=2m');
}

/** The instances in which the suite's pods are seen, until `running` settles. */
async function instancesJoined(running: Promise<unknown>): Promise<string[]> {
  const seen = new Set<string>();
  const ended = Promise.allSettled([running]);
  do {
    for (const { metadata, spec } of (await get('podinterfaces', '--all-namespaces')).items) {
      if (metadata.namespace !== 'kube-system') seen.add(spec.routingInstance);
    }
  } while (!(await Promise.race([ended, sleep(10_000)])));
  return [...seen];
}

beforeAll(async () => {
  const script = join(import.meta.dirname, 'import-images.sh');
  await loadImages(cluster, (await run([script, ...cluster.docker.command])).split('\n'));
  await kubectl('-n', 'kube-system', 'rollout', 'status', 'deployment/coredns', '--timeout=3m');
});

describe.for(instances)('in %s', (instance) => {
  let outcomes: Map<string, Outcome>;
  let joined: string[];

  beforeAll(
    async () => {
      // An earlier run's namespaces may still be on their way out.
      await kubectl('delete', 'namespaces', '-l', 'e2e-run');
      if (instance === 'tenant') await createTenant();
      const running = suite.run(instance);
      [outcomes, joined] = await Promise.all([running, instancesJoined(running)]);
      if (names.every((name) => outcomes.get(name)?.state === 'skipped')) {
        throw new Error(`Upstream skipped every test: ${outcomes.get(names[0])!.message}`);
      }
    },
    (TIME_LIMIT_MINUTES + 5) * 60_000,
  );

  test("the suite's pods join that instance and no other", () => {
    // A chosen focus may start no pod.
    const expected = process.env.FOCUS && joined.length === 0 ? [] : [instance];
    expect(joined).toEqual(expected);
  });

  test.for(names)('%s', (name, { skip }) => {
    const { state, message } = outcomes.get(name)!;
    // Only a chosen focus may hold tests that the cluster does not suit.
    if (state === 'skipped' && process.env.FOCUS) skip(message);
    expect(state, message).toBe('passed');
  });
});
