import type { Packet } from '../../forwarding/packet.js';
import { Keepalive, SLARP } from '../../protocols/slarp.js';
import type { DeviceEncapsulation, Encapsulation } from './encapsulation.js';
import { fillKey, serial } from './serial.js';

/** RFC 1547 4.3.1. */
const enum Header {
  Type = 2,
  Size = 4,
}

const enum Station {
  Unicast = 0x0f,
  Broadcast = 0x8f,
}

function extractKey(packet: Packet, key: Int32Array): boolean {
  const { view, start } = packet;
  return fillKey(packet, key, 0, view.getUint16(start + Header.Type), start + Header.Size);
}

/** A serial device that carries Cisco's HDLC. */
export function ciscoSerial(): DeviceEncapsulation {
  return serial('cisco-hdlc', Header.Size, extractKey, (protocol) =>
    Buffer.from([
      protocol === SLARP ? Station.Broadcast : Station.Unicast,
      0,
      protocol >> 8,
      protocol,
    ]),
  );
}

/** The one link of such a device. Keepalives drive its down flag, unless they are turned off. */
export function ciscoHdlc({ keepalives = true }: { keepalives?: boolean } = {}): Encapsulation {
  return {
    identifier: 'cisco-hdlc',
    rides: 'cisco-hdlc',
    offers: 'packets',
    link: (parent) => parent,
    control: keepalives ? (ifl): Keepalive => new Keepalive(ifl) : undefined,
  };
}
