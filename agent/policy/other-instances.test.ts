import { expect, test } from 'vitest';
import { doc } from '../resources/testing/documents.js';
import { instance, Simulation, staticRoute } from '../router/testing/simulation.js';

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
