// What the encapsulations of links with no station addresses share.

import { newDemuxKey } from '../../demux/demux.js';
import { type Framing, Key } from '../../demux/framing.js';
import { Drop } from '../../forwarding/drops.js';
import type { Packet } from '../../forwarding/packet.js';
import type { DeviceEncapsulation, Link } from './encapsulation.js';

/** The protocol of a frame whose header says nothing that we know. No entry has it. */
export const UNKNOWN_PROTOCOL: number = 0;

/** `header` is the device's own share, and `overhead` the most that a whole link header takes. */
export function serial(
  offers: string,
  overhead: number,
  extractKey: Framing['extractKey'],
  header: (protocol: number) => Buffer = (): Buffer => Buffer.alloc(0),
): DeviceEncapsulation {
  return {
    offers,
    framing: { extractKey, admit: (): Drop => Drop.None },
    defaultMru: overhead + 1500,
    link: (port) => ({
      station: undefined,
      header,
      key(protocol): Int32Array {
        const key = newDemuxKey();
        key[Key.Port] = port;
        key[Key.Protocol] = protocol;
        return key;
      },
    }),
  };
}

/** One virtual circuit of such a device. */
export function circuitLink(parent: Link, circuit: number, header: Link['header']): Link {
  return {
    station: undefined,
    header,
    key(protocol): Int32Array {
      const key = parent.key(protocol);
      key[Key.Circuit] = circuit;
      return key;
    },
  };
}

/**
 * Ends an `extractKey`. The header's fields may have been read beyond the frame's end, though never
 * beyond its buffer, and count only if this returns true.
 */
export function fillKey(
  packet: Packet,
  key: Int32Array,
  circuit: number,
  protocol: number,
  network: number,
): boolean {
  key[Key.Circuit] = circuit;
  key[Key.Protocol] = protocol;
  key[Key.PeerHigh] = 0;
  key[Key.PeerLow] = 0;
  packet.network = network;
  return network <= packet.end;
}
