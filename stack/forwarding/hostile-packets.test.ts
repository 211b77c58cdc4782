// Damaged packets from one tenant, through sessions, filters, translation and the slow path.

import { expect, test } from 'vitest';
import { allocateSessions } from '../sessions/session-memory.js';
import { FAMILIES, makeScene } from '../sessions/testing/scene.js';
import * as frames from '../testing/frames.js';
import { type Random, seededRandom } from '../testing/random.js';
import { HOST_MAC, ROUTER_MAC } from '../testing/router.js';
import { Slot } from './packet-fields.js';

const ROUNDS = 3000;

/** `stale` is what lies in the buffer around each packet, as the last one's bytes would. */
function makeVictim(family: 'ipv4' | 'ipv6', stale: number) {
  const scene = makeScene(family, allocateSessions(1 << 16));
  const { stack, client, servers, outside, twin, blue, ip } = scene;
  scene.balance([servers[0].address, client.address], { affinitySeconds: 5 });
  scene.masquerade();
  servers[1].iff.setMtu(1280);
  servers[1].iff.guards.setFilter('output', {
    rules: [{ action: 'allow', protocol: 17 }],
    otherwise: 'deny',
  });
  const subnet = `${ip(3, 1)}/${family === 'ipv4' ? 24 : 64}`;
  const lan = scene.addLink('lan', { instance: blue, addresses: [subnet] });

  function receive(frame: Buffer, offload: object) {
    const [packet] = stack.forwarder.batch;
    packet.bytes.fill(stale, 0, 4096);
    packet.load(frame);
    Object.assign(packet, { port: client.device.port }, offload);
    stack.forwarder.receive(1);
    scene.clock.advance(3);
    const drops = scene.drops();
    const sent = [client, ...servers, outside, lan].map(({ port }) => port.sent.splice(0));
    return { sent, drops, toOtherTenant: twin.port.sent };
  }
  return { ...scene, receive };
}

function samplePackets({ client, servers, service, far, ip }: ReturnType<typeof makeVictim>) {
  const from = client.address;
  const isIpv6 = from.includes(':');
  return [servers[0].address, servers[1].address, service, far, ip(9, 1), ip(3, 7)].flatMap(
    (to) => {
      const flow = { from, to, toPort: 80 };
      const quoted = frames.udp({ from: to, to: from, fromPort: 80, toPort: 40000 });
      const extended = frames.ipPacket(
        flow,
        60,
        frames.words16(0x2b00, 0x104, 0, 0, 0x1100, 0, 0, 0, 1, 80, 8, 0),
      );
      const options = Buffer.from([7, 7, 4, 0, 0, 0, 0, 1, 68, 8, 5, 0, 0, 0, 0, 0]);
      return [
        frames.udp(flow),
        frames.udp(flow, Buffer.alloc(1400)),
        frames.tcp(flow, frames.TCP.syn, Buffer.alloc(300)),
        frames.sctp(flow),
        frames.echoRequest(flow),
        frames.icmp(flow, isIpv6 ? 2 : 3, 4, Buffer.concat([Buffer.alloc(4), quoted])),
        ...frames.fragmentsOf(frames.udp(flow, Buffer.alloc(40)), 24),
        isIpv6 ? extended : frames.udp({ ...flow, options }),
      ];
    },
  );
}

/** Mends the lengths and checksum more often than not, so that the damage gets past the front door. */
function damage(random: Random, whole: Buffer) {
  const length = random.below(3) === 0 ? random.below(Math.min(whole.length, 110)) : whole.length;
  const packet = Buffer.from(whole.subarray(0, length));
  for (let n = random.below(4); n > 0 && length > 0; n--) {
    packet[random.below(Math.min(length, 110))] = random.pick([0, 1, 0xff, random.below(256)]);
  }
  const headerLength = whole[0] >> 4 === 6 ? 40 : Math.max(20, (packet[0] & 15) * 4);
  if (length < headerLength || random.below(8) === 0) return packet;
  if (whole[0] >> 4 === 6) {
    packet.writeUInt16BE(length - 40, 4);
  } else {
    packet.writeUInt16BE(length, 2);
    packet.writeUInt16BE(frames.checksum(packet.fill(0, 10, 12).subarray(0, headerLength)), 10);
  }
  return packet;
}

function forgeOffload(random: Random, transport: number) {
  if (random.below(4) !== 0) return {};
  const checksumStart = Slot.Headroom + 14 + random.pick([transport, transport, random.below(90)]);
  return {
    checksumStart,
    checksumField: checksumStart + random.pick([6, 16, random.below(2000)]),
    segmentation: random.pick([0, 0, 1, 4, 5, random.below(256)]),
    segmentSize: random.pick([0, 1, 100, random.below(65536)]),
  };
}

test.each(FAMILIES)(
  '%s: nothing throws, strays to another tenant or reads past its packet',
  (family) => {
    const random = seededRandom(family.length + family.charCodeAt(3));
    const victims = [makeVictim(family, 0xa5), makeVictim(family, 0x08)];
    const samples = samplePackets(victims[0]);
    let forwarded = 0;
    for (let round = 0; round < ROUNDS; round++) {
      const type = family === 'ipv4' ? 0x0800 : 0x86dd;
      const packet = damage(random, random.pick(samples));
      const frame = frames.ethernetFrame({ from: HOST_MAC, to: ROUTER_MAC, type }, packet);
      const offload = forgeOffload(random, family === 'ipv4' ? 20 : 40);
      const [one, other] = victims.map((victim) => victim.receive(frame, offload));
      const outcome = ({ sent, drops }: typeof one) =>
        JSON.stringify([sent.map((link) => link.map(({ length }) => length)), drops]);
      const problems = [
        one.toOtherTenant.length > 0 && 'it reached the other tenant',
        outcome(one) !== outcome(other) && 'its fate depended on bytes outside it',
        one.sent.flat().some((sent) => sent.includes('a5a5a5a5a5', 'hex')) && 'it leaked old bytes',
      ];
      expect(
        problems.filter(Boolean),
        `${frame.toString('hex')} ${JSON.stringify(offload)}`,
      ).toEqual([]);
      forwarded += one.sent.slice(1).flat().length;
    }
    // Damage that always stopped at the first check would prove nothing.
    expect(forwarded).toBeGreaterThan(ROUNDS / 10);
    expect(Object.keys(victims[0].drops()).length).toBeGreaterThan(8);
  },
);
