// Routed protocols over AAL5 (RFC 2684). Cells are the hardware's business: a frame here is a whole
// AAL5 payload, behind the four bytes with which SunATM adapters and capture files name its circuit.

import { ConfigurationError } from '../../errors.js';
import type { Packet } from '../../forwarding/packet.js';
import { EtherType } from '../../protocols/ethernet.js';
import type { DeviceEncapsulation, Encapsulation } from './encapsulation.js';
import { circuitLink, fillKey, serial, UNKNOWN_PROTOCOL } from './serial.js';

const enum Header {
  /** A byte of flags, the VPI, and two bytes of VCI. */
  CircuitMask = 0xffffff,
  Payload = 4,
  LlcType = 10,
  LlcSize = 12,
}

const LLC_TRAFFIC: number = 0x02;
/** RFC 2684 5.1: LLC announces SNAP, whose OUI of zero announces an ethertype. */
const LLC_SNAP: Buffer = Buffer.from([0xaa, 0xaa, 0x03, 0, 0, 0]);
const LLC_SNAP_START: number = LLC_SNAP.readInt32BE();

/** Either form is taken on any circuit: no IP packet begins as LLC does. */
function extractKey(packet: Packet, key: Int32Array): boolean {
  const { view, start } = packet;
  const circuit = view.getInt32(start) & Header.CircuitMask;
  const payload = start + Header.Payload;
  if (view.getInt32(payload) === LLC_SNAP_START && view.getUint16(payload + 4) === 0) {
    const type = view.getUint16(start + Header.LlcType);
    return fillKey(packet, key, circuit, type, start + Header.LlcSize);
  }
  const version = view.getUint8(payload) >> 4;
  const other = version === 6 ? EtherType.Ipv6 : UNKNOWN_PROTOCOL;
  const protocol = version === 4 ? EtherType.Ipv4 : other;
  return payload < packet.end && fillKey(packet, key, circuit, protocol, payload);
}

/** An ATM device. */
export function atm(): DeviceEncapsulation {
  return serial('atm', Header.LlcSize, extractKey);
}

/** One permanent virtual circuit. `form` is what it sends: `vc-mux` (RFC 2684 6.1) names no protocol. */
export function virtualCircuit(
  vpi: number,
  vci: number,
  form: 'llc' | 'vc-mux' = 'llc',
): Encapsulation {
  const isWithin = (value: number, least: number, most: number): boolean =>
    Number.isInteger(value) && value >= least && value <= most;
  // The first 32 channels of each path are kept for signalling and management.
  if (!isWithin(vpi, 0, 0xff) || !isWithin(vci, 32, 0xffff)) {
    throw new ConfigurationError(`${vpi}/${vci} is not a VPI to 255 and a VCI from 32 to 65535`);
  }
  const circuit = [vpi, vci >> 8, vci];
  const header = (protocol: number): Buffer =>
    Buffer.from(
      form === 'llc'
        ? [LLC_TRAFFIC, ...circuit, ...LLC_SNAP, protocol >> 8, protocol]
        : [0, ...circuit],
    );
  return {
    identifier: `vc ${vpi}/${vci}`,
    rides: 'atm',
    offers: 'packets',
    link: (parent) => circuitLink(parent, (vpi << 16) | vci, header),
  };
}
