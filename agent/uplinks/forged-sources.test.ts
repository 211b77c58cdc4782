import { expect, test } from 'vitest';
import { ethernetFrame, udp } from '../../stack/testing/frames.js';
import { doc } from '../resources/testing/documents.js';
import { macFor } from '../router/address-plan.js';
import { HOST } from '../router/testing/simulation.js';
import { scene } from '../services/testing/scene.js';

test("a station on an uplink cannot pose as another instance's pod, or as the node", async () => {
  const { sim, blue, red } = await scene();
  const uplink = sim.kernel.uplinks.plugIn('eth1');
  const inBlue = { routingInstance: 'blue' };
  await sim.apply(
    doc('InterfaceDevice', 'eth1', { type: 'Ethernet', hostInterface: 'eth1' }),
    doc('LogicalInterface', 'office', { parent: 'eth1', families: { ipv4: inBlue, ipv6: inBlue } }),
  );
  const { stack } = sim.router;
  const arrivals = (from: string, to: string, device: string) => {
    const link = { from: '02:00:00:00:00:99', to: macFor('eth1').toString() };
    uplink.inject(ethernetFrame(link, udp({ from, to })));
    stack.settle();
    return sim.kernel.link(device)!.driver.sent.splice(0).length;
  };
  expect([
    arrivals('172.16.0.9', blue.tenant, blue.device),
    arrivals(red.address, HOST, 'host'),
    arrivals('fd00:10:244::9', 'fd00:10:244::1', 'host'),
    arrivals(HOST, blue.tenant, blue.device),
  ]).toEqual([1, 0, 0, 0]);
  expect(stack.statistics.drops()['forged-source']).toBe(3);
});
