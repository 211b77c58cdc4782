import { expect, test } from 'vitest';
import { doc } from '../../resources/testing/documents.js';
import { Simulation } from '../testing/simulation.js';

const namespace = (name: string, labels = {}) => doc('Namespace', name, undefined, { labels });

test('an instance reports the namespaces that it lists and those that it selects', async () => {
  const spec = { namespaces: ['later'], namespaceSelector: { matchLabels: { team: 'blue' } } };
  const sim = new Simulation(
    doc('RoutingInstance', 'blue', spec),
    namespace('shop', { team: 'blue' }),
  );
  const claimed = () => sim.verdicts.get('blue')!.namespaces;
  await sim.apply(namespace('bank'));
  expect(claimed()).toEqual(['later', 'shop']);
  await sim.apply(namespace('bank', { team: 'blue' }));
  expect(claimed()).toEqual(['bank', 'later', 'shop']);
  await sim.remove('Namespace', 'shop');
  expect(claimed()).toEqual(['bank', 'later']);
  await sim.apply(namespace('bank', { team: 'red' }));
  expect(claimed()).toEqual(['later']);
});

test('a contest between selectors ends when its namespace is deleted', async () => {
  const lacking = (key: string) =>
    doc('RoutingInstance', key, {
      namespaceSelector: { matchExpressions: [{ key, operator: 'DoesNotExist' }] },
    });
  const sim = new Simulation(lacking('blue'), lacking('red'), namespace('shop'));
  expect(sim.verdicts.get('blue')!.cluster?.reason).toBe('NamespaceContested');
  await sim.remove('Namespace', 'shop');
  expect(sim.verdicts.get('blue')).toEqual({ namespaces: [] });
});
