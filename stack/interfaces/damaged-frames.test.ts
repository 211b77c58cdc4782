// Every link protocol hears its own conversation again, damaged. None may throw or stop working.

import { expect, test } from 'vitest';
import { MacAddress } from '../addresses.js';
import { Aggregate } from '../devices/aggregate.js';
import { MultilinkBundle } from '../devices/multilink.js';
import { readPcap } from '../devices/pcap.js';
import { ConfigurationError } from '../errors.js';
import { agreeable, CHAP, control, hex, IPCP, LCP, servePppoe } from '../testing/concentrator.js';
import { type Random, seededRandom } from '../testing/random.js';
import { HOST_MAC, makeRouter, ROUTER_MAC } from '../testing/router.js';
import { addEnds, SERIAL_LINKS, serialLink } from '../testing/serial-links.js';
import { addWire, pass } from '../testing/wires.js';
import { ethernet } from './encapsulations/ethernet.js';
import { ppp, pppSerial } from './encapsulations/ppp.js';
import { pppoe } from './encapsulations/pppoe.js';

function damage(random: Random, frame: Buffer) {
  const length = random.pick([frame.length, frame.length, random.below(frame.length + 8)]);
  const copy = Buffer.concat([frame], length);
  for (let left = random.below(3); left > 0; left--) {
    copy[random.below(length)] = random.pick([random.word(), random.below(12), 0xff]);
  }
  return copy;
}

/** Then leaves time for every protocol to start again. */
function replayDamaged(
  router: ReturnType<typeof makeRouter>,
  frames: Buffer[],
  inject: (frame: Buffer) => void,
) {
  const random = seededRandom(frames.length);
  const samples = [...frames];
  for (let i = 0; i < 3000; i++) {
    inject(damage(random, random.pick(i % 2 ? samples : frames.slice(-4))));
    pass(router, i % 10 === 0 ? 250 : 0);
  }
  pass(router, 120_000);
}

test.each(SERIAL_LINKS)('$name', (kind) => {
  const { router, wire, ping } = serialLink(kind);
  ping('ipv4');
  ping('ipv6');
  replayDamaged(router, wire.frames, wire.injectNear);
  wire.near.setDown(true);
  wire.near.setDown(false);
  pass(router, 30_000);
  expect(ping('ipv6')).toBe(true);
});

test('multilink PPP', () => {
  const router = makeRouter();
  const bundles = ['near', 'far'].map((name) => new MultilinkBundle(router.stack, name));
  const wire = addWire(router, 'serial', pppSerial());
  [wire.near, wire.far].forEach((end, i) => bundles[i].addMember(end));
  const ping = addEnds(
    router,
    bundles.map(({ ifl }) => ifl),
  );
  ping('ipv4', 1000);
  replayDamaged(
    router,
    wire.frames.filter((it) => it[3] === 0x3d),
    wire.injectNear,
  );
  wire.near.setDown(true);
  wire.near.setDown(false);
  pass(router, 30_000);
  expect(ping('ipv6')).toBe(true);
});

test('LACP', () => {
  const router = makeRouter();
  const wire = addWire(router, 'eth', ethernet(MacAddress.parse(ROUTER_MAC)));
  const members = [wire.near, wire.far].map((end, i) =>
    new Aggregate(router.stack, {
      name: `bond${i}`,
      station: new MacAddress(0x200, i),
      lacp: 'fast',
    }).addMember(end),
  );
  pass(router, 2000);
  replayDamaged(router, wire.frames, wire.injectNear);
  expect(members.map((ifl) => ifl.isUp)).toEqual([true, true]);
});

test.each(['0304 c023', '0305 c223 05'])('PPPoE, authenticating by option %s', (option) => {
  const router = makeRouter();
  const { port, device } = router.addDevice('eth0');
  const received: Buffer[] = [];
  const inject = port.inject.bind(port);
  port.inject = (frame) => (received.push(Buffer.from(frame)), inject(frame));
  const peer = agreeable({ [LCP]: `0104 05d4 ${option}`, [IPCP]: '0306 0a000001' });
  const challenge = [control(CHAP, 1, 1, hex('02abcd')), control(CHAP, 3, 1)];
  servePppoe(port, { from: HOST_MAC, to: ROUTER_MAC }, 1, (packet) =>
    packet.subarray(0, 3).equals(hex('c021 02')) ? challenge : peer(packet),
  );
  const ifl = device
    .addLogical({ encapsulation: pppoe() })
    .addLogical({ encapsulation: ppp({ username: 'alice', password: 'secret' }) });
  const iffs = [ifl.addFamily('ipv4'), ifl.addFamily('ipv6')];
  pass(router);
  replayDamaged(router, received, inject);
  expect(iffs.map((iff) => iff.isUp)).toEqual([true, true]);
});

test('a pcap file is read or refused', () => {
  const random = seededRandom(1);
  const file = hex(
    `d4c3b2a1 ${'00'.repeat(20)} ${`${'00'.repeat(8)} 02000000 02000000 abcd`.repeat(3)}`,
  );
  const outcomes = new Set();
  for (let i = 0; i < 3000; i++) {
    try {
      outcomes.add(readPcap(damage(random, file)).constructor);
    } catch (error) {
      outcomes.add((error as Error).constructor);
    }
  }
  expect(outcomes).toEqual(new Set([Object, ConfigurationError]));
});
