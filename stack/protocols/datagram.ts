import { randomInt } from 'node:crypto';
import type { Address } from '../addresses.js';
import { ConfigurationError } from '../errors.js';
import { checksumOf } from './checksum.js';
import { Ipv4, Ipv4Fragment } from './ipv4/header.js';
import { Ipv6 } from './ipv6/header.js';

const DEFAULT_HOP_LIMIT: number = 64;

export interface Datagram {
  readonly source: Address;
  readonly destination: Address;
  readonly protocol: number;
  readonly payload: Uint8Array;
  readonly hopLimit?: number;
  readonly dontFragment?: boolean;
}

/** An IP packet of the addresses' family. */
export function buildDatagram(datagram: Datagram): Buffer {
  const isIpv4 = datagram.source.family === 'ipv4';
  if (datagram.payload.length > 0xffff - (isIpv4 ? Ipv4.Size : 0)) {
    throw new ConfigurationError(`${datagram.payload.length} bytes do not fit in one IP packet`);
  }
  return Buffer.concat([isIpv4 ? ipv4Header(datagram) : ipv6Header(datagram), datagram.payload]);
}

function ipv4Header(datagram: Datagram): Buffer {
  const header = Buffer.alloc(Ipv4.Size);
  header[Ipv4.VersionAndLength] = 0x45;
  header.writeUInt16BE(Ipv4.Size + datagram.payload.length, Ipv4.TotalLength);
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
  const header = Buffer.alloc(Ipv6.Size);
  header[Ipv6.Version] = 0x60;
  header.writeUInt16BE(datagram.payload.length, Ipv6.PayloadLength);
  header[Ipv6.NextHeader] = datagram.protocol;
  header[Ipv6.HopLimit] = datagram.hopLimit ?? DEFAULT_HOP_LIMIT;
  header.set(datagram.source.toBytes(), Ipv6.Source);
  header.set(datagram.destination.toBytes(), Ipv6.Destination);
  return header;
}
