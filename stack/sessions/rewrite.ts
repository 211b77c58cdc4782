// Makes a packet's bytes say what its flow's `leaving` tuple does. Checksums are adjusted, not
// recomputed (RFC 1624), so a damaged packet stays visibly damaged.

import { Fragment } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { foldSum, sumBytes, sumWord } from '../protocols/checksum.js';
import { crc32c } from '../protocols/crc32c.js';
import { Ipv4 } from '../protocols/ipv4/header.js';
import { hasPorts, Icmp, IpProtocol, Ports, Sctp, Tcp, Udp } from '../protocols/transport.js';
import { isEchoReply, isEchoRequest } from './flow.js';
import { Tuple } from './layout.js';
import { enterQuote, leaveQuote } from './quote.js';
import { newTuple, reverseTuple, sameWords } from './tuple.js';

const quoted: Int32Array = newTuple();

export function rewrite(packet: Packet): void {
  if (packet.flow.isError) rewriteError(packet);
  else rewriteHeaders(packet, packet.flow.leaving);
  packet.flow.isRewritten = true;
}

function rewriteHeaders(packet: Packet, tuple: Int32Array): void {
  const addressChange = setDestination(packet, tuple) + setSource(packet, tuple);
  if (packet.fragment === Fragment.Later) return;
  const protocol: IpProtocol = packet.protocol;
  const ports = tuple[Tuple.Ports];
  if (protocol === IpProtocol.Sctp) return setSctpPorts(packet, ports);
  const field = checksumFieldOf(packet);
  const portChange = setPorts(packet, ports);
  // A quote may stop short of the checksum.
  if (field === 0 || field + 2 > packet.end) return;
  const { view } = packet;
  if (packet.checksumStart !== 0 && packet.checksumField === field) {
    // Unfinished: the field holds the plain sum of the pseudo-header, which has no ports in it.
    view.setUint16(field, foldSum(view.getUint16(field) + addressChange));
  } else if (protocol !== IpProtocol.Udp || view.getUint16(field) !== 0) {
    adjust(view, field, portChange + (protocol === IpProtocol.Icmp ? 0 : addressChange));
    // RFC 768: zero means "no checksum".
    if (protocol === IpProtocol.Udp && view.getUint16(field) === 0) view.setUint16(field, 0xffff);
  }
}

/** RFC 5508 4.2: the quote goes back to how its sender wrote it, and the error follows it. */
function rewriteError(packet: Packet): void {
  const { view, network, transport, flow } = packet;
  const { addressWords } = packet.layer;
  const before = foldSum(sumBytes(view, transport, packet.end));
  reverseTuple(flow.leaving, 0, quoted, addressWords);
  enterQuote(packet);
  rewriteHeaders(packet, quoted);
  leaveQuote(packet, network);
  const quoteChange = foldSum(sumBytes(view, transport, packet.end)) + (~before & 0xffff);

  let addressChange = setDestination(packet, flow.leaving);
  // A router on the way keeps its own address, unless that is on the side being hidden.
  if (!sameWords(flow.arrived, addressWords, flow.leaving, addressWords, addressWords)) {
    addressChange += setSource(packet, flow.leaving);
  }
  adjust(view, transport + Icmp.Checksum, quoteChange + (addressWords === 1 ? 0 : addressChange));
}

function setDestination(packet: Packet, tuple: Int32Array): number {
  const { sourceOffset, addressWords } = packet.layer;
  return setAddress(packet, sourceOffset + addressWords * 4, tuple, 0);
}

function setSource(packet: Packet, tuple: Int32Array): number {
  return setAddress(packet, packet.layer.sourceOffset, tuple, packet.layer.addressWords);
}

/** Like the other setters here, returns what it adds to a sum over the bytes that it changed. */
function setAddress(packet: Packet, offset: number, tuple: Int32Array, from: number): number {
  const { view, network } = packet;
  const { addressWords } = packet.layer;
  let change = 0;
  for (let i = 0; i < addressWords; i++) {
    change += setWord(view, network + offset + i * 4, tuple[from + i]);
  }
  if (addressWords === 1) adjust(view, network + Ipv4.Checksum, change);
  return change;
}

function setPorts(packet: Packet, ports: number): number {
  const { view, transport } = packet;
  if (hasPorts(packet.protocol)) return setWord(view, transport + Ports.Source, ports);
  if (!isEchoRequest(packet) && !isEchoReply(packet)) return 0;
  const identifier = isEchoRequest(packet) ? ports >>> 16 : ports & 0xffff;
  const sequence = view.getUint16(transport + Icmp.Rest + 2);
  return setWord(view, transport + Icmp.Rest, (identifier << 16) | sequence);
}

/** A CRC is linear, so it changes by the difference between the CRCs of the two versions. */
function setSctpPorts(packet: Packet, ports: number): void {
  const { view, bytes, transport, end } = packet;
  if (view.getInt32(transport + Ports.Source) === ports) return;
  const before = crc32c(bytes, transport, end);
  view.setInt32(transport + Ports.Source, ports);
  if (transport + Sctp.Size > end) return;
  const change = before ^ crc32c(bytes, transport, end);
  view.setInt32(
    transport + Sctp.Checksum,
    view.getInt32(transport + Sctp.Checksum, true) ^ change,
    true,
  );
}

function checksumFieldOf(packet: Packet): number {
  const protocol: IpProtocol = packet.protocol;
  if (protocol === IpProtocol.Tcp) return packet.transport + Tcp.Checksum;
  if (protocol === IpProtocol.Udp) return packet.transport + Udp.Checksum;
  return packet.protocol === packet.layer.icmpProtocol ? packet.transport + Icmp.Checksum : 0;
}

export function setWord(view: DataView, at: number, word: number): number {
  const change = sumWord(~view.getInt32(at)) + sumWord(word);
  view.setInt32(at, word);
  return change;
}

/** RFC 1624 3, equation 3. */
export function adjust(view: DataView, field: number, change: number): void {
  view.setUint16(field, ~foldSum((~view.getUint16(field) & 0xffff) + change));
}
