import { expect, test, vi } from 'vitest';
import { Address, Prefix } from '../../addresses.js';
import { arp, ethernetFrame, udp } from '../../testing/frames.js';
import { HOST_MAC, makeRouter, ROUTER_MAC } from '../../testing/router.js';
import { EtherType } from '../ethernet.js';
import { PeerFollower } from './peer-follower.js';

const GUEST_MAC = '02:00:00:00:00:77';
const [ROUTER, POD, OTHER] = ['10.0.0.1', '10.0.0.2', '10.0.0.3'];

function setUp() {
  const { addLink } = makeRouter();
  const onMove = vi.fn();
  const [pod, other] = [POD, OTHER].map((address, i) => {
    const link = addLink(`pod${i}`, { peer: true });
    const destination = new Prefix(Address.parse(address));
    link.ipv4.addAddress({ local: Address.parse(ROUTER), destination });
    link.ipv4.neighbours.follower = new PeerFollower(link.ipv4, onMove);
    return link;
  });
  const claim = (address: string, mac: string) =>
    pod.injectFrame(
      ethernetFrame(
        { from: mac, to: ROUTER_MAC, type: EtherType.Arp },
        arp(2, mac, address, ROUTER),
      ),
    );
  /** The station that a packet for the pod is sent to. */
  const sendToPod = () => {
    pod.take();
    other.inject(udp({ from: OTHER, to: POD }));
    return pod.take().map(({ toMac }) => toMac);
  };
  /** How many frames the next ticks send. */
  const questions = (ticks: number) => {
    for (let i = 0; i < ticks; i++) pod.ipv4.neighbours.follower!.tick();
    return pod.take().length;
  };
  return { pod, other, claim, sendToPod, questions, onMove };
}

test('a far end that is idle, or that answers, is never asked, and no packet waits', () => {
  const { pod, sendToPod, questions } = setUp();
  expect(questions(100)).toBe(0);
  for (let i = 0; i < 100; i++) {
    expect(sendToPod()).toEqual([HOST_MAC]);
    pod.inject(udp({ from: POD, to: OTHER }));
    expect(questions(1)).toBe(0);
  }
});

test('one that stays silent is asked, and then has its packets at the station that answers', () => {
  const { claim, sendToPod, questions, onMove } = setUp();
  sendToPod();
  expect([questions(1), questions(1)]).toEqual([0, 1]);
  claim(POD, GUEST_MAC);
  expect(sendToPod()).toEqual([GUEST_MAC]);
  expect(onMove).toHaveBeenCalledOnce();
});

test("a claim to another link's address, or from a group address, moves nothing", () => {
  const { pod, other, claim, sendToPod, onMove } = setUp();
  claim(OTHER, GUEST_MAC);
  claim(POD, '03:00:00:00:00:77');
  expect(sendToPod()).toEqual([HOST_MAC]);
  pod.inject(udp({ from: POD, to: OTHER }));
  expect(other.take().map(({ toMac }) => toMac)).toEqual([HOST_MAC]);
  expect(onMove).not.toHaveBeenCalled();
});

test('a flood of moves costs a few in each tick, and the truth is asked for afterwards', () => {
  const { claim, questions, onMove } = setUp();
  for (let i = 10; i < 99; i++) claim(POD, `02:00:00:00:01:${i}`);
  expect(onMove).toHaveBeenCalledTimes(4);
  expect(questions(1)).toBe(1);
});
