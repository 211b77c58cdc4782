import { expect, test } from 'vitest';
import { Simulation } from './testing/simulation.js';

test("the node's probes get in when the clients that it forwards have used up their quota", async () => {
  const sim = new Simulation();
  const [popular, other] = [await sim.addPod('shop/popular'), await sim.addPod('shop/other')];
  const outcomes = Array.from({ length: 1000 }, (_, client) =>
    sim.sendFromHost(popular.address, `198.18.${client >> 8}.${client & 255}`),
  );
  expect(outcomes.at(-1)).toBe('session-quota');
  expect(sim.sendFromHost(other.address)).toBe('other');
});
