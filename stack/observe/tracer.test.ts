import { expect, test } from 'vitest';
import { Address } from '../addresses.js';
import { vlan } from '../interfaces/encapsulations/vlan.js';
import { makeRouter } from '../testing/router.js';
import { trace } from './tracer.js';

const end = (address: string) => ({ address: Address.parse(address), port: 53 });
const probe = (from: string, to: string) => ({
  protocol: 'udp' as const,
  from: end(from),
  to: end(to),
});

test('an unknown neighbour is not asked for, and no route is answered with no ICMP', () => {
  const { stack, addLink, drops } = makeRouter();
  const near = addLink('near', { addresses: ['10.0.0.1/24'], peer: true });
  const far = addLink('far', { addresses: ['10.0.1.1/24'] });
  for (const link of [near, far]) link.take();
  const routes = stack.instances.default.table('ipv4').size;

  expect(trace(near.ifl, probe('10.0.0.2', '10.0.1.2')).fates).toEqual([
    { fate: 'held', interface: 'far.0' },
  ]);
  expect(trace(near.ifl, probe('10.0.0.2', '10.9.9.9')).fates).toEqual([
    { fate: 'dropped', reason: 'no-route' },
  ]);
  expect([near.take(), far.take(), drops()]).toEqual([[], [], {}]);
  expect(stack.instances.default.table('ipv4').size).toBe(routes);
});

test("it starts on a VLAN, and meets the demux's verdict when that is down", () => {
  const { addLink, addDevice } = makeRouter();
  addLink('far', { addresses: ['10.0.1.1/24'], peer: true });
  const ifl = addDevice('trunk').device.addLogical({ unit: 7, encapsulation: vlan(7) });
  ifl.addFamily('ipv4');
  const fates = () => trace(ifl, probe('10.0.0.2', '10.0.1.2')).fates;
  expect(fates()).toMatchObject([{ fate: 'sent', interface: 'far.0' }]);
  ifl.setDown(true);
  expect(fates()).toEqual([{ fate: 'dropped', reason: 'no-demux-match' }]);
});
