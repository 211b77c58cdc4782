import { expect, test } from 'vitest';
import { apply, get, kubectl, readyCondition, resource } from '../testing/cluster.js';

const ready = async (kind: string, name: string) => readyCondition(await get(kind, name));

test.for([
  [{ subnets: ['192.168.0.300/24'] }, /spec\.subnets\[0\]/],
  [{ subnets: ['10.1.0.0/16', '10.1.2.0/24'] }, /must not overlap each other/],
  [{ egress: 'Maybe' }, /Unsupported value: "Maybe"/],
  [{ subnet: '192.168.0.0/24' }, /unknown field "spec\.subnet"/],
] as const)('the API server refuses a RoutingInstance with %j', async ([spec, message]) => {
  await expect(apply(resource('RoutingInstance', 'bad', spec))).rejects.toThrow(message);
});

test('status says why a route is not in force, until its instance appears', async () => {
  const spec = { routingInstance: 'late', prefix: '172.20.0.0/16', nextHop: { discard: true } };
  await apply(resource('StaticRoute', 'early', spec));
  await expect
    .poll(() => ready('staticroute', 'early'))
    .toMatchObject({ status: 'False', message: expect.stringContaining('late') });

  await apply(resource('RoutingInstance', 'late', {}));
  await expect.poll(() => ready('staticroute', 'early')).toMatchObject({ status: 'True' });
  await expect.poll(() => kubectl('get', 'vrf', 'late')).toMatch(/^late .* True /m);
});
