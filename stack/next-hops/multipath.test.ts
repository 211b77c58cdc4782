import { expect, test } from 'vitest';
import { Address, Prefix } from '../addresses.js';
import { arp, ethernetFrame, ipPacket, udp } from '../testing/frames.js';
import { HOST_MAC, makeRouter, ROUTER_MAC } from '../testing/router.js';
import { gateway } from './gateway.js';
import { multipath } from './multipath.js';

const FLOWS = 300;
const flow = { from: '10.9.0.2', to: '192.0.2.1' };

function threeGateways(peer: boolean) {
  const router = makeRouter();
  const inside = router.addLink('inside', { peer: true, addresses: ['10.9.0.1/24'] });
  const links = [0, 1, 2].map((i) =>
    router.addLink(`up${i}`, { peer, addresses: [`10.0.${i}.1/24`] }),
  );
  const { default: instance } = router.stack.instances;
  const nextHop = multipath(links.map((_, i) => gateway(instance, Address.parse(`10.0.${i}.2`))));
  instance.table('ipv4').set({ prefix: Prefix.parse('0.0.0.0/0'), nextHop });
  /** The flows that each link carries. */
  const spread = () => {
    for (let i = 0; i < FLOWS; i++) inside.inject(udp({ ...flow, fromPort: 1000 + i }));
    return links.map((link) => link.take().flatMap(({ fromPort }) => fromPort ?? []));
  };
  return { ...router, inside, links, spread };
}

test('spreads flows evenly, and moves only those of a member that dies', () => {
  const { links, spread } = threeGateways(true);
  const before = spread();
  for (const flows of before) expect(flows.length).toBeGreaterThan(FLOWS / 4);
  links[1].device.setDown(true);
  const after = spread();
  expect(after.flat()).toHaveLength(FLOWS);
  expect(after).toEqual([expect.arrayContaining(before[0]), [], expect.arrayContaining(before[2])]);
  links[1].device.setDown(false);
  expect(spread()).toEqual(before);
});

test('is dead once every member is', () => {
  const { inside, links } = threeGateways(true);
  for (const link of links) link.device.remove();
  inside.inject(udp(flow));
  expect(inside.take()).toMatchObject([{ icmp: [3, 1] }]);
});

test('leaves out gateways that do not answer, while one does', () => {
  const { links, spread, clock } = threeGateways(false);
  const answer = (i: number) => {
    const reply = arp(2, HOST_MAC, `10.0.${i}.2`, `10.0.${i}.1`);
    links[i].injectFrame(ethernetFrame({ from: HOST_MAC, to: ROUTER_MAC, type: 0x806 }, reply));
  };
  answer(2);
  expect(spread().map((flows) => flows.length)).toEqual([0, 0, FLOWS]);
  clock.advance(40_000);
  answer(0);
  expect(spread().map((flows) => flows.length)).toEqual([FLOWS, 0, 0]);
});

test("keeps a datagram's fragments together", () => {
  const { inside, links } = threeGateways(true);
  for (let i = 0; i < 20; i++) {
    const fragment = { offset: i * 8, more: true };
    inside.inject(ipPacket({ ...flow, fragment }, 17, Buffer.alloc(8, i)));
  }
  expect(links.map((link) => link.take().length)).toContain(20);
});
