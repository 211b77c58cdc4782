// What the packet path knows of the flow that a packet belongs to.

import { Fragment } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { NONE } from '../memory/layout.js';
import { hasPorts, Icmp, IpProtocol, Ports, Sctp, Tcp, Udp } from '../protocols/transport.js';
import { Tuple } from './layout.js';
import { addressWordsOf, clearAddresses, copyWords, newTuple, portsOf, scopeOf } from './tuple.js';

const enum Echo {
  Reply4 = 0,
  Request4 = 8,
  Request6 = 128,
  Reply6 = 129,
}

/**
 * Next hops translate `leaving` and the route key, not the packet. Its bytes change only once it is
 * sure to leave, so an ICMP error on the way quotes what the sender sent.
 */
export class Flow {
  /** Whether `arrived` has been filled in for this packet. */
  isRead: boolean = false;
  readonly arrived: Int32Array = newTuple();
  /** Of `arrived`, as the tracker first read it. */
  hash: number = 0;
  /** Meaningful only once `isTranslated`. */
  readonly leaving: Int32Array = newTuple();
  isTranslated: boolean = false;
  /** The packet's bytes now say what `leaving` does. */
  isRewritten: boolean = false;
  isBalanced: boolean = false;
  /** A new session counts against its addresses and port, whatever interface it came by. */
  hasOwnQuota: boolean = false;
  /** Its last change of instance was one that `continueIn` calls mirrored. */
  isMirrored: boolean = false;
  /** The session and direction that the packet matched, or NONE. */
  match: number = NONE;
  /** A session on the same ports, which must give way if the packet may open one. Or NONE. */
  supersedes: number = NONE;
  /** The packet is an ICMP error, and `arrived` is the flow of the packet that it quotes, reversed. */
  isError: boolean = false;
  /** Where a new session may find another source port, if its own is taken or outside the range. */
  firstPort: number = 0;
  lastPort: number = 0;

  reset(): void {
    this.isRead = false;
    this.isTranslated = false;
    this.isRewritten = false;
    this.isBalanced = false;
    this.hasOwnQuota = false;
    this.isMirrored = false;
    this.isError = false;
    this.match = NONE;
    this.supersedes = NONE;
  }

  /** For a copy or a piece of the packet that `other` belongs to. */
  inherit(other: Flow): void {
    this.isRead = other.isRead;
    this.isTranslated = other.isTranslated;
    this.isError = other.isError;
    this.match = other.match;
    this.firstPort = other.firstPort;
    this.lastPort = other.lastPort;
    this.arrived.set(other.arrived);
    this.leaving.set(other.leaving);
  }

  /** The tuple as it stands, after any translation so far. */
  get current(): Int32Array {
    return this.isTranslated ? this.leaving : this.arrived;
  }

  /** Returns the tuple to change. From now on the flow needs a session. */
  translate(): Int32Array {
    if (!this.isTranslated) {
      copyWords(this.arrived, 0, this.leaving, 0, Tuple.Size);
      this.isTranslated = true;
      this.firstPort = 0;
      this.lastPort = 0xffff;
    }
    return this.leaving;
  }
}

export function isEchoRequest(packet: Packet): boolean {
  const type: Echo = packet.bytes[packet.transport + Icmp.Type];
  const request = packet.layer.addressWords === 1 ? Echo.Request4 : Echo.Request6;
  return packet.protocol === packet.layer.icmpProtocol && type === request;
}

export function isEchoReply(packet: Packet): boolean {
  const type: Echo = packet.bytes[packet.transport + Icmp.Type];
  const reply = packet.layer.addressWords === 1 ? Echo.Reply4 : Echo.Reply6;
  return packet.protocol === packet.layer.icmpProtocol && type === reply;
}

/** RFC 1858 3, RFC 7112 5: a first fragment that hides its transport header could dodge a filter. */
export function hasWholeTransportHeader(packet: Packet): boolean {
  const protocol: IpProtocol = packet.protocol;
  const length = packet.end - packet.transport;
  if (packet.fragment === Fragment.Later) return true;
  if (protocol === IpProtocol.Tcp) return length >= Tcp.Size;
  if (protocol === IpProtocol.Sctp) return length >= Sctp.Size;
  if (protocol === IpProtocol.Udp) return length >= Udp.Size;
  return packet.protocol !== packet.layer.icmpProtocol || length >= Icmp.Size;
}

/** The first eight bytes of the transport header must be there, if its protocol has ports. */
export function readTuple(packet: Packet, tuple: Int32Array): void {
  const { layer } = packet;
  // The padding is zero already, unless the tuple last held longer addresses.
  if (addressWordsOf(tuple[Tuple.Scope]) > layer.addressWords) clearAddresses(tuple);
  layer.readAddresses(packet, tuple);
  tuple[Tuple.Ports] = readPorts(packet);
  tuple[Tuple.Scope] = scopeOf(packet.instance, layer.slot, packet.protocol);
}

function readPorts(packet: Packet): number {
  const { view, transport } = packet;
  if (packet.fragment === Fragment.Later) return 0;
  if (hasPorts(packet.protocol)) return view.getInt32(transport + Ports.Source);
  // RFC 5508 3.1
  if (isEchoRequest(packet)) return portsOf(view.getUint16(transport + Icmp.Rest), 0);
  return isEchoReply(packet) ? portsOf(0, view.getUint16(transport + Icmp.Rest)) : 0;
}
