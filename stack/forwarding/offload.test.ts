import { describe, expect, test } from 'vitest';
import { FAMILIES, makeScene } from '../sessions/testing/scene.js';
import {
  checksum,
  decodeIp,
  ethernetFrame,
  pseudoHeader,
  reassemble,
  sctp,
  TCP,
  tcp,
  udp,
} from '../testing/frames.js';
import { HOST_MAC, ROUTER_MAC } from '../testing/router.js';
import { Segmentation } from './packet-fields.js';
import type { Packet } from './packet.js';

describe.each(FAMILIES)('%s', (family) => {
  const tcpSegments = family === 'ipv4' ? Segmentation.Tcp4 : Segmentation.Tcp6;
  const data = Buffer.from(Array.from({ length: 30_000 }, (_, i) => i * 7));

  function offloading() {
    const scene = makeScene(family);
    const { stack, client } = scene;
    const [server] = scene.servers;

    /** Receives a packet as a kernel hands it over: its checksum covers only the pseudo-header. */
    function receive(whole: Buffer, field: number, change: (packet: Packet) => void = () => {}) {
      const ip = decodeIp(whole);
      ip.payload.writeUInt16BE(
        ~checksum(pseudoHeader(ip, ip.protocol, ip.payload.length)) & 0xffff,
        field,
      );
      const [packet] = stack.forwarder.batch;
      packet.load(ethernetFrame({ from: HOST_MAC, to: ROUTER_MAC }, whole));
      packet.port = client.device.port;
      packet.checksumStart = packet.end - ip.payload.length;
      packet.checksumField = packet.checksumStart + field;
      change(packet);
      stack.forwarder.receive(1);
    }
    const inSegments = (segmentation: Segmentation, segmentSize: number) => (packet: Packet) =>
      void Object.assign(packet, { segmentation, segmentSize });
    const flow = { from: client.address, to: server.address, toPort: 80 };
    return { ...scene, server, flow, receive, inSegments };
  }

  test('cuts translated TCP into whole segments for a device with no offloads', () => {
    const { server, flow, receive, inSegments, balance, service } = offloading();
    balance([server.address]);
    // A FIN opens no session.
    receive(tcp({ ...flow, to: service }, TCP.syn), 16);
    server.take();
    const flags = TCP.ack | TCP.cwr | TCP.push | TCP.fin;
    receive(tcp({ ...flow, to: service }, flags, data), 16, inSegments(tcpSegments, 1400));
    const segments = server.take();
    expect(Buffer.concat(segments.map(({ payload }) => payload.subarray(20)))).toEqual(data);
    expect(
      segments.map((s) => [s.intact, s.toPort, s.payload.readUInt32BE(4), s.payload[13]]),
    ).toEqual(
      segments.map((_, i) => [
        true,
        8080,
        1000 + i * 1400,
        TCP.ack | (i === 0 ? TCP.cwr : 0) | (i === 21 ? TCP.push | TCP.fin : 0),
      ]),
    );
  });

  test('an unfinished checksum survives translation of address and port', () => {
    const { outside, flow, receive, masquerade, far } = offloading();
    masquerade({ ports: [7000, 7000] });
    receive(udp({ ...flow, to: far }), 6);
    receive(tcp({ ...flow, to: far }, TCP.syn), 16);
    expect(outside.take()).toMatchObject([
      { fromPort: 7000, intact: true },
      { fromPort: 7000, intact: true },
    ]);
  });

  test("finishes SCTP's CRC, which no device could be asked for", () => {
    const { server, flow, receive } = offloading();
    receive(sctp(flow), 8);
    expect(server.take()[0].packet).toEqual(sctp({ ...flow, ttl: 63 }));
  });

  test('the MTU applies to a segment, not to the whole', () => {
    const { client, server, flow, receive, inSegments } = offloading();
    const fits = family === 'ipv4' ? 1460 : 1440;
    const packet = () => tcp({ ...flow, dontFragment: true }, TCP.ack, data);
    receive(packet(), 16, inSegments(tcpSegments, fits));
    expect([server.take().length, client.take().length]).toEqual([21, 0]);
    receive(packet(), 16, inSegments(tcpSegments, fits + 1));
    expect([server.take().length, client.take().length]).toEqual([0, 1]);
  });

  test.each([
    ['aimed at the source address', (p: Packet) => (p.checksumField = p.checksumStart - 6)],
    ['begun in the IP header', (p: Packet) => (p.checksumStart -= 4)],
    ['aimed at a port', (p: Packet) => (p.checksumField = p.checksumStart + 2)],
    ['aimed past the end', (p: Packet) => (p.checksumField = p.end - 1)],
    ['of the wrong protocol', (p: Packet) => (p.segmentation = tcpSegments)],
    ['of empty segments', (p: Packet) => (p.segmentation = Segmentation.Udp)],
  ])('drops an offload %s', (_, change) => {
    const { server, flow, receive, drops } = offloading();
    receive(udp(flow), 6, change);
    expect(server.take()).toEqual([]);
    expect(drops()).toEqual({ 'bad-offload': 1 });
  });

  test.each([
    ['aimed at its flags', (p: Packet) => (p.checksumField -= 4)],
    ['of tiny segments', (p: Packet) => (p.segmentSize = 47)],
    ['with too short a header', (p: Packet) => (p.bytes[p.checksumStart + 12] = 0x10)],
  ])('drops a TCP offload %s', (_, change) => {
    const { server, flow, receive, inSegments, drops } = offloading();
    receive(tcp(flow, TCP.ack, data), 16, (packet) => {
      inSegments(tcpSegments, 1000)(packet);
      change(packet);
    });
    expect([server.take(), drops()]).toEqual([[], { 'bad-offload': 1 }]);
  });

  test('drops an offload of too many datagrams, or in a fragment', () => {
    const { server, flow, receive, inSegments, drops } = offloading();
    receive(udp(flow, data.subarray(0, 129)), 6, inSegments(Segmentation.Udp, 1));
    receive(udp({ ...flow, fragment: { offset: 0, more: true } }), 6);
    expect([server.take(), drops()]).toEqual([[], { 'bad-offload': 2 }]);
  });

  test('cuts UDP into datagrams, and only IPv4 further into fragments', () => {
    const { server, flow, receive, inSegments } = offloading();
    receive(udp(flow, data), 6, inSegments(Segmentation.Udp, 2000));
    const pieces = server.take();
    const datagrams = pieces.flatMap((piece, i) =>
      piece.offset === 0 ? [reassemble(pieces.slice(i, i + 2))] : [],
    );
    expect(datagrams.every((datagram) => datagram.intact)).toBe(true);
    const received = Buffer.concat(datagrams.map(({ payload }) => payload.subarray(8)));
    expect(received).toEqual(family === 'ipv4' ? data : Buffer.alloc(0));
  });
});
