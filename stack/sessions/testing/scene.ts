// Two tenants with the same addresses, two servers, and an outside.

import { Address, Prefix } from '../../addresses.js';
import { continueIn } from '../../next-hops/instance.js';
import { type BalancedPort, loadBalance } from '../../next-hops/load-balance.js';
import { translate, type Translation } from '../../next-hops/translate.js';
import { unicast } from '../../next-hops/unicast.js';
import type { RoutingInstance } from '../../routes/instances.js';
import { makeRouter } from '../../testing/router.js';
import { Header } from '../layout.js';
import { allocateSessions } from '../session-memory.js';

export const FAMILIES = ['ipv4', 'ipv6'] as const;

export function makeScene(family: 'ipv4' | 'ipv6', sessions = allocateSessions(1024)) {
  // The same ports and buckets in every run.
  sessions[Header.Seed] = 1;
  const router = makeRouter({ sessions });
  const { stack } = router;
  const ip = (net: number, host: number) =>
    family === 'ipv4' ? `10.0.${net}.${host}` : `fd00:${net}::${host}`;
  const everything = Prefix.parse(family === 'ipv4' ? '0.0.0.0/0' : '::/0');
  const hostRoute = (address: string) => new Prefix(Address.parse(address));

  function addPod(name: string, address: string, instance: RoutingInstance) {
    const link = router.addLink(name, { peer: true, checkSource: true, instance });
    const iff = link[family];
    iff.addAddress({ local: Address.parse(ip(9, 1)), destination: hostRoute(address) });
    return { ...link, iff, address };
  }

  const [blue, red, outer] = ['blue', 'red', 'outer'].map((name) => stack.instances.add(name));
  const outside = router.addLink('outside', { peer: true, instance: outer });
  outside[family].table.set({ prefix: everything, nextHop: unicast(outside[family]) });
  const service = ip(96, 1);
  const [natAddress, far] = [ip(200, 1), ip(201, 1)];

  return {
    ...router,
    ip,
    addPod,
    /** Gives pods their alias, by which the stack knows that each is alone on its link. */
    asPods: (...pods: ReturnType<typeof addPod>[]) => {
      for (const { iff, address } of pods) iff.guards.setAlias(Address.parse(address));
    },
    blue,
    service,
    natAddress,
    far,
    outside: { ...outside, iff: outside[family] },
    client: addPod('client', ip(1, 2), blue),
    twin: addPod('twin', ip(1, 2), red),
    servers: [2, 3].map((host) => addPod(`server${host}`, ip(2, host), blue)),

    /** Makes `service` port 80 lead to port 8080 of these addresses in blue, from `instance`. */
    balance: (addresses: string[], port: Partial<BalancedPort> = {}, instance = blue) => {
      const backends = addresses.map((address) => ({
        address: Address.parse(address),
        port: 8080,
        onward: continueIn(blue),
      }));
      const ports = [6, 17, 132].map((protocol) => ({ protocol, port: 80, backends, ...port }));
      const nextHop = loadBalance({ name: 'web', ports });
      stack.nextHops.update(nextHop);
      instance.table(family).set({ prefix: hostRoute(service), nextHop });
    },

    masquerade: (options: Partial<Translation> = {}) => {
      const source = Address.parse(natAddress);
      const nextHop = translate({ onward: continueIn(outer), source, ...options });
      for (const instance of [blue, red])
        instance.table(family).set({ prefix: everything, nextHop });
    },

    /** Lets time pass, and the sweeper free what has expired. */
    wait: (seconds: number) => router.clock.advance(seconds * 1000),
  };
}

/** The packet that would answer one that was seen. */
export function back(seen: { from: string; to: string; fromPort?: number; toPort?: number }) {
  return { from: seen.to, to: seen.from, fromPort: seen.toPort, toPort: seen.fromPort };
}
