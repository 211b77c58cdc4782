import { expect, test, vi } from 'vitest';
import { doc } from '../resources/testing/documents.js';
import { Simulation } from './testing/simulation.js';

const namespace = (labels: object) => doc('Namespace', 'shop', undefined, { labels });
const SELECTS_WEB = { podSelector: { matchLabels: { app: 'web' } }, ingress: [{}] };

/** As on an API server, whatever has no object does not exist. */
async function shop() {
  const sim = new Simulation(
    doc('RoutingInstance', 'blue', { namespaceSelector: { matchLabels: { team: 'blue' } } }),
    namespace({ team: 'blue' }),
    doc('Pod', 'shop/web', {}, { uid: 'web', labels: { app: 'web' } }),
    doc('Pod', 'shop/client', {}, { uid: 'client' }),
    doc('NetworkPolicy', 'shop/web', SELECTS_WEB),
  );
  Object.assign(sim.cluster.source, { absenceIsAuthoritative: true });
  const [web, client] = [await sim.addPod('shop/web'), await sim.addPod('shop/client')];
  const warn = (sim.log.warn = vi.fn());
  const isReached = () => sim.send(client, web.address) === 'web';
  expect(isReached()).toBe(true);
  return { sim, web, warn, isReached };
}

test.each([
  ['Pod shop/web'],
  ['Namespace shop'],
  ['Pod shop/web,Pod shop/client,NetworkPolicy shop/web,Namespace shop'],
  ['Namespace shop,Pod shop/web,Pod shop/client,RoutingInstance blue'],
])('deleting %s closes the lingering pod without a warning', async (deletions) => {
  const { sim, warn, isReached } = await shop();
  for (const words of deletions.split(','))
    await sim.remove(...(words.split(' ') as [string, string]));
  await sim.settle(300_000);
  expect(isReached()).toBe(false);
  sim.boot().follow(sim.store);
  expect(isReached()).toBe(false);
  expect([warn.mock.calls, [...sim.warnings], sim.router.reconciler.failures()]).toEqual([
    [],
    [],
    [],
  ]);
});

test('the reason names the deletion, and a namespace that does move is still warned of', async () => {
  const { sim, web, warn } = await shop();
  await sim.apply(namespace({}));
  expect(warn).toHaveBeenCalledWith(
    expect.stringContaining('from routing instance blue to default'),
  );
  await sim.remove('Namespace', 'shop');
  expect(sim.router.pods.get(web.device)!.cutOff).toBe('namespace shop was deleted');
});
