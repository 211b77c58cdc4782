import { Duplex, PassThrough } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { HdlcCodec } from '../../devices/hdlc-codec.js';
import { MultilinkBundle } from '../../devices/multilink.js';
import { PcapDriver, readPcap } from '../../devices/pcap.js';
import { StreamDriver } from '../../devices/stream.js';
import { Drop } from '../../forwarding/drops.js';
import { hex } from '../../testing/concentrator.js';
import { echoRequest } from '../../testing/frames.js';
import { seededRandom } from '../../testing/random.js';
import { makeRouter } from '../../testing/router.js';
import { addEnds, SERIAL_LINKS, serialLink } from '../../testing/serial-links.js';
import { addWire, pass } from '../../testing/wires.js';
import { virtualCircuit } from './atm.js';
import { ciscoHdlc, ciscoSerial } from './cisco-hdlc.js';
import { dlci } from './frame-relay.js';
import { ppp, pppSerial } from './ppp.js';

test.each(SERIAL_LINKS)('$name carries both families', (kind) => {
  const { ping, wire } = serialLink(kind);
  expect(ping('ipv6')).toBe(true);
  expect(ping('ipv4')).toBe(true);
  expect(wire.frames.at(-1)!.subarray(0, hex(kind.ipv4Header).length + 1)).toEqual(
    hex(`${kind.ipv4Header} 45`),
  );
});

test('reserved circuits are refused', () => {
  expect(() => dlci(1023)).toThrow('not between 16 and 1007');
  expect(() => virtualCircuit(0, 5)).toThrow('VCI from 32');
});

test("Cisco HDLC's keepalives drive the down flag", () => {
  const { router, wire, ifls } = serialLink(SERIAL_LINKS[1]);
  const after = (milliseconds: number) => (pass(router, milliseconds), ifls[0].isUp);
  expect(after(100_000)).toBe(true);
  wire.isCut = true;
  expect(after(40_000)).toBe(false);
  wire.isCut = false;
  expect(after(20_000)).toBe(true);
});

describe('multilink PPP', () => {
  function bundled() {
    const router = makeRouter();
    const bundles = ['near', 'far'].map((name) => new MultilinkBundle(router.stack, name));
    const wires = ['a', 'b'].map((name) => addWire(router, name, pppSerial()));
    for (const wire of wires) [wire.near, wire.far].forEach((end, i) => bundles[i].addMember(end));
    return {
      router,
      bundles,
      wires,
      ping: addEnds(
        router,
        bundles.map(({ ifl }) => ifl),
      ),
    };
  }

  test('shares a large packet among its members', () => {
    const { wires, ping } = bundled();
    for (const wire of wires) wire.frames.length = 0;
    expect(ping('ipv4', 1400)).toBe(true);
    for (const wire of wires) expect(wire.frames.map(({ length }) => length)).toEqual([723, 723]);
  });

  test('loses only the packets that a silent member had, and then does without it', () => {
    const { router, wires, bundles, ping } = bundled();
    wires[0].isCut = true;
    expect(ping('ipv4', 1400)).toBe(false);
    pass(router, 45_000);
    expect(ping('ipv4', 1400)).toBe(true);
    expect(router.drops()['lost-fragment']).toBeGreaterThan(0);
    wires[1].near.setDown(true);
    expect(bundles[0].ifl.isUp).toBe(false);
    wires[0].isCut = false;
    pass(router, 45_000);
    wires[1].near.setDown(false);
    pass(router, 100_000);
    expect(ping('ipv4', 1400)).toBe(true);
  });

  test('leaves out a link that leads elsewhere', () => {
    const { router, bundles } = bundled();
    const wire = addWire(router, 'c', pppSerial());
    const member = bundles[0].addMember(wire.near);
    new MultilinkBundle(router.stack, 'stranger').addMember(wire.far);
    pass(router, 1000);
    expect(member.control?.state).toBe('its peer is not that of the bundle');
  });
});

describe('HDLC framing on bytes', () => {
  test('has the frame check of X.25, and escapes', () => {
    const codec = new HdlcCodec();
    expect(codec.encode(Buffer.from('123456789')).subarray(-3)).toEqual(hex('6e90 7e'));
    expect(codec.encode(hex('7e 7d 03')).subarray(0, 7)).toEqual(hex('7e 7d5e 7d5d 7d23'));
  });

  test('finds the frames however the bytes are cut, and after any noise', () => {
    const random = seededRandom(5);
    const bytes = (count: number) => Buffer.from(Array.from({ length: count }, random.word));
    const codec = new HdlcCodec();
    const frames = Array.from({ length: 200 }, () => bytes(4 + random.below(60)));
    const line = Buffer.concat(frames.flatMap((it) => [bytes(random.below(9)), codec.encode(it)]));
    const found = [];
    for (let at = 0, size = 0; at < line.length; at += size) {
      size = random.below(50);
      found.push(...codec.decode(line.subarray(at, at + size)));
    }
    expect(found.filter((it) => it !== Drop.BadFrameCheck)).toEqual(frames);
    expect([...codec.decode(Buffer.alloc(1 << 17, 'x')), ...codec.decode(hex('7e'))]).toEqual([
      Drop.BadLength,
    ]);
  });
});

test('PPP comes up over a pair of byte streams, and goes down when they end', async () => {
  const { stack } = makeRouter();
  const pipes = [new PassThrough(), new PassThrough()];
  const ifls = pipes.map((readable, i) => {
    const stream = Duplex.from({ readable, writable: pipes[1 - i] });
    const driver = new StreamDriver(stream, new HdlcCodec());
    const device = stack.interfaces.addDevice({
      name: `tty${i}`,
      encapsulation: pppSerial(),
      driver,
    });
    return device.addLogical({ encapsulation: ppp() });
  });
  const isUp = () => (stack.settle(), ifls[0].isUp);
  await expect.poll(isUp).toBe(true);
  ifls[1].device.remove();
  await expect.poll(() => ifls[0].device.isUp).toBe(false);
});

test('a stream that nobody reads holds a bounded queue', () => {
  const { stack, drops } = makeRouter();
  const stream = new Duplex({ read() {}, write() {} });
  const driver = new StreamDriver(stream);
  stack.interfaces.addDevice({ name: 'stuck', encapsulation: ciscoSerial(), driver });
  for (let i = 0; i < 2000; i++) driver.send(Buffer.alloc(1000));
  expect(stream.writableLength + drops()['transmit-failed'] * 1000).toBe(2_000_000);
  expect(stream.writableLength).toBeLessThan(1_100_000);
});

test('a pcap device answers one capture with another', async () => {
  const { stack } = makeRouter();
  const recording = new PassThrough();
  const driver = new PcapDriver(recording);
  const device = stack.interfaces.addDevice({ name: 'pcap', encapsulation: ciscoSerial(), driver });
  const ifl = device.addLogical({ encapsulation: ciscoHdlc({ keepalives: false }) });
  ifl.addFamily('ipv4').addAddress('10.0.0.1/30');
  const request = Buffer.concat([
    hex('0f00 0800'),
    echoRequest({ from: '10.0.0.2', to: '10.0.0.1' }),
  ]);
  await expect(driver.replay({ linkType: 1, frames: [] })).rejects.toThrow('is not cisco-hdlc');
  await driver.replay({ linkType: 104, frames: [request, request] });
  stack.settle();
  device.remove();
  const file = Buffer.concat(await recording.toArray());
  expect(readPcap(file)).toMatchObject({ linkType: 104, frames: { length: 2 } });
  expect(() => readPcap(file.subarray(0, -1))).toThrow('ends inside packet 2');
  expect(() => readPcap(file.subarray(1))).toThrow('not a pcap file');
});

test('a capture of link type 50 is PPP, unless its frames are those of Cisco HDLC', async () => {
  const { stack } = makeRouter();
  const recording = new PassThrough();
  const driver = new PcapDriver(recording);
  const device = stack.interfaces.addDevice({ name: 'pcap', encapsulation: pppSerial(), driver });
  device.addLogical({ encapsulation: ppp() });
  const cisco = { linkType: 50, frames: [hex('0f00 0800')] };
  await expect(driver.replay(cisco)).rejects.toThrow('is not ppp');
  await driver.replay({ linkType: 50, frames: [hex('ff03 c021 0107 0004')] });
  stack.settle();
  device.remove();
  const { frames } = readPcap(Buffer.concat(await recording.toArray()));
  expect(frames).toContainEqual(hex('ff03 c021 0207 0004'));
});
