import { expect, test } from 'vitest';
import { instance, Simulation } from '../router/testing/simulation.js';
import { visit } from './visit.js';

test('an instance with no pod here is active during a visit, and for a while after', async () => {
  const sim = new Simulation(instance('blue', ['shop']));
  const isActive = () => sim.router.instances.get('blue') !== undefined;
  const { promise: work, resolve: finish } = withResolvers();
  expect(isActive()).toBe(false);
  const long = visit(sim.router, 'blue', () => work);
  await visit(sim.router, 'blue', async () => {});
  await sim.settle(60_000);
  expect(isActive()).toBe(true);
  finish();
  await long;
  await sim.settle(29_000);
  expect(isActive()).toBe(true);
  await sim.settle(2000);
  expect(isActive()).toBe(false);
});

function withResolvers() {
  let resolve!: () => void;
  return { promise: new Promise<void>((settle) => (resolve = settle)), resolve };
}
