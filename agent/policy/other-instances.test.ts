import { expect, test } from 'vitest';
import { back } from '../../stack/sessions/testing/scene.js';
import { decodeIp, ethernetFrame, udp } from '../../stack/testing/frames.js';
import { doc } from '../resources/testing/documents.js';
import { macFor } from '../router/address-plan.js';
import { instance, node, Simulation, staticRoute } from '../router/testing/simulation.js';

test('a client from outside does not pass for the pod that has its address', async () => {
  const sim = new Simulation(
    instance('blue', ['shop'], ['192.168.0.0/24']),
    instance('red', ['bank'], ['192.168.1.0/24']),
    staticRoute('there', 'blue', '192.168.1.0/24', { routingInstance: 'red' }),
  );
  const db = await sim.addPod('shop/db');
  const web = await sim.addPod('shop/web');
  const teller = await sim.addPod('bank/teller');
  const from = [{ namespaceSelector: {} }, { ipBlock: { cidr: '192.0.2.0/24' } }];
  const policy = { podSelector: {}, policyTypes: ['Ingress'], ingress: [{ from }] };
  await sim.apply(
    doc('Namespace', 'shop'),
    doc('Namespace', 'bank'),
    doc('Pod', 'shop/web', { nodeName: 'n1', containers: [] }),
    doc('Pod', 'bank/teller', { nodeName: 'n1', containers: [] }),
    doc('NetworkPolicy', 'shop/pods-only', policy),
    staticRoute('back', 'red', '192.168.0.0/24', { routingInstance: 'blue' }),
  );
  expect(sim.sendFromHost(db.address, '192.0.2.9')).toBe('db');
  for (const pod of [web, teller]) {
    expect(sim.send(pod, db.tenant, pod.tenant)).toBe('db');
    expect(sim.sendFromHost(db.address, pod.tenant)).toBe('filtered');
  }
});

test('a pod on another node answers across StaticRoutes, in the tunnel of its caller', async () => {
  const sim = new Simulation(
    node(2),
    instance('blue', ['shop'], ['192.168.0.0/24']),
    instance('red', ['bank'], ['192.168.1.0/24']),
    staticRoute('there', 'blue', '192.168.1.0/24', { routingInstance: 'red' }),
    staticRoute('back', 'red', '192.168.0.0/24', { routingInstance: 'blue' }),
    doc('NetworkPolicy', 'shop/closed', { podSelector: {}, policyTypes: ['Ingress'] }),
  );
  const web = await sim.addPod('shop/web');
  const far = '192.168.1.9';
  await sim.claim('red', far, 'n2');
  const answer = () => {
    const { stack, tunnels } = sim.router;
    const packet = udp(back(decodeIp(udp({ from: web.tenant, to: far }))));
    const stations = { from: macFor('n2').toString(), to: macFor('n1').toString() };
    sim.kernel
      .link(tunnels.get('blue')!.config.name)!
      .driver.inject(ethernetFrame(stations, packet));
    stack.settle();
    return sim.kernel.link(web.device)!.driver.sent.splice(0).length;
  };
  expect(answer()).toBe(0);
  expect(sim.send(web, far, web.tenant)).toBe('red@192.0.2.2');
  expect(answer()).toBe(1);
});
