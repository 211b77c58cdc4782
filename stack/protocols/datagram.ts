import { randomInt } from 'node:crypto';
import type { Address, IpFamily } from '../addresses.js';
import { ConfigurationError } from '../errors.js';
import { checksumOf } from './checksum.js';
import { Ipv4, Ipv4Fragment } from './ipv4/header.js';
import { Ipv6 } from './ipv6/header.js';
import { IpProtocol } from './transport.js';

const DEFAULT_HOP_LIMIT: number = 64;
/** RFC 2113 2.1. */
const IPV4_ROUTER_ALERT: readonly number[] = [0x94, 4, 0, 0];
/** A hop-by-hop header after its first byte: the alert for MLD (RFC 2711 2.1), and padding. */
const IPV6_ROUTER_ALERT: readonly number[] = [0, 5, 2, 0, 0, 1, 0];

export interface Datagram {
  readonly source: Address;
  readonly destination: Address;
  readonly protocol: number;
  readonly payload: Uint8Array;
  readonly hopLimit?: number;
  readonly dontFragment?: boolean;
  readonly routerAlert?: boolean;
}

export function headerSize(family: IpFamily): number {
  return family === 'ipv4' ? Ipv4.Size : Ipv6.Size;
}

/** IPv4's length field counts its header, and IPv6's does not. */
export function maxPayload(family: IpFamily): number {
  return 0xffff - (family === 'ipv4' ? Ipv4.Size : 0);
}

/** An IP packet of the addresses' family. */
export function buildDatagram(datagram: Datagram): Buffer {
  const isIpv4 = datagram.source.family === 'ipv4';
  if (datagram.payload.length > maxPayload(datagram.source.family)) {
    throw new ConfigurationError(`${datagram.payload.length} bytes do not fit in one IP packet`);
  }
  return Buffer.concat([isIpv4 ? ipv4Header(datagram) : ipv6Header(datagram), datagram.payload]);
}

function ipv4Header(datagram: Datagram): Buffer {
  const options = datagram.routerAlert ? IPV4_ROUTER_ALERT : [];
  const header = Buffer.alloc(Ipv4.Size + options.length);
  header.set(options, Ipv4.Size);
  header[Ipv4.VersionAndLength] = 0x40 | (header.length / 4);
  header.writeUInt16BE(header.length + datagram.payload.length, Ipv4.TotalLength);
  header.writeUInt16BE(randomInt(0x10000), Ipv4.Identification);
  header.writeUInt16BE(datagram.dontFragment ? Ipv4Fragment.DontFragment : 0, Ipv4.Fragment);
  header[Ipv4.Ttl] = datagram.hopLimit ?? DEFAULT_HOP_LIMIT;
  header[Ipv4.Protocol] = datagram.protocol;
  header.set(datagram.source.toBytes(), Ipv4.Source);
  header.set(datagram.destination.toBytes(), Ipv4.Destination);
  header.writeUInt16BE(checksumOf(header), Ipv4.Checksum);
  return header;
}

function ipv6Header(datagram: Datagram): Buffer {
  const extension = datagram.routerAlert ? [datagram.protocol, ...IPV6_ROUTER_ALERT] : [];
  const header = Buffer.alloc(Ipv6.Size + extension.length);
  header.set(extension, Ipv6.Size);
  header[Ipv6.Version] = 0x60;
  header.writeUInt16BE(extension.length + datagram.payload.length, Ipv6.PayloadLength);
  header[Ipv6.NextHeader] = datagram.routerAlert ? IpProtocol.HopByHop : datagram.protocol;
  header[Ipv6.HopLimit] = datagram.hopLimit ?? DEFAULT_HOP_LIMIT;
  header.set(datagram.source.toBytes(), Ipv6.Source);
  header.set(datagram.destination.toBytes(), Ipv6.Destination);
  return header;
}
