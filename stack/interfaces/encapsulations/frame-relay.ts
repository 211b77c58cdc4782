import { ConfigurationError } from '../../errors.js';
import type { Packet } from '../../forwarding/packet.js';
import { EtherType } from '../../protocols/ethernet.js';
import type { DeviceEncapsulation, Encapsulation } from './encapsulation.js';
import { circuitLink, fillKey, serial, UNKNOWN_PROTOCOL } from './serial.js';

/** RFC 2427 3 and 4.1. Cisco's own form has an ethertype in place of all that follows the address. */
const enum Header {
  Control = 2,
  Nlpid = 3,
  Size = 4,
  /** After a pad byte, the NLPID of SNAP and its OUI. */
  SnapType = 8,
  SnapSize = 10,
}

const enum Nlpid {
  Snap = 0x80,
  Ipv6 = 0x8e,
  Ipv4 = 0xcc,
}

const UNNUMBERED_INFORMATION: number = 0x03;
/** In the two-byte address of Q.922, only the second byte says that it is the last. */
const EXTENSION_BITS: number = 0x0101;
const LAST_BYTE: number = 0x0001;

/** Either form is taken on any circuit: no ethertype begins as the control field does. */
function extractKey(packet: Packet, key: Int32Array): boolean {
  const { view, start } = packet;
  const address = view.getUint16(start);
  const circuit = ((address >> 6) & 0x3f0) | ((address >> 4) & 0xf);
  const nlpid: Nlpid = view.getUint8(start + Header.Nlpid);
  let protocol: number = UNKNOWN_PROTOCOL;
  let size: number = Header.Size;
  if (view.getUint8(start + Header.Control) !== UNNUMBERED_INFORMATION) {
    protocol = view.getUint16(start + Header.Control);
  } else if (nlpid === Nlpid.Ipv4 || nlpid === Nlpid.Ipv6) {
    protocol = nlpid === Nlpid.Ipv4 ? EtherType.Ipv4 : EtherType.Ipv6;
  } else if (view.getUint8(start + Header.Nlpid) === 0 && isSnap(view, start + Header.Size)) {
    protocol = view.getUint16(start + Header.SnapType);
    size = Header.SnapSize;
  }
  if ((address & EXTENSION_BITS) !== LAST_BYTE) protocol = UNKNOWN_PROTOCOL;
  return fillKey(packet, key, circuit, protocol, start + size);
}

/** With the OUI of zero, under which the type is an ethertype. */
function isSnap(view: DataView, at: number): boolean {
  return view.getInt32(at) === Nlpid.Snap << 24;
}

// RFC 2427 8, RFC 2590 3
function multiprotocolHeader(protocol: EtherType): number[] {
  if (protocol === EtherType.Ipv4) return [UNNUMBERED_INFORMATION, Nlpid.Ipv4];
  if (protocol === EtherType.Ipv6) return [UNNUMBERED_INFORMATION, Nlpid.Ipv6];
  return [UNNUMBERED_INFORMATION, 0, Nlpid.Snap, 0, 0, 0, protocol >> 8, protocol];
}

/** A Frame Relay device. */
export function frameRelay(): DeviceEncapsulation {
  return serial('frame-relay', Header.SnapSize, extractKey);
}

/** One permanent virtual circuit, as a point-to-point link. `form` is what it sends. */
export function dlci(id: number, form: 'rfc2427' | 'cisco' = 'rfc2427'): Encapsulation {
  // The rest are kept for signalling and management.
  if (!Number.isInteger(id) || id < 16 || id > 1007) {
    throw new ConfigurationError(`DLCI ${id} is not between 16 and 1007`);
  }
  const address = [(id >> 4) << 2, (id << 4) | LAST_BYTE];
  return {
    identifier: `dlci ${id}`,
    rides: 'frame-relay',
    offers: 'packets',
    link: (parent) =>
      circuitLink(parent, id, (protocol) => {
        const rest = form === 'cisco' ? [protocol >> 8, protocol] : multiprotocolHeader(protocol);
        return Buffer.from([...address, ...rest]);
      }),
  };
}
