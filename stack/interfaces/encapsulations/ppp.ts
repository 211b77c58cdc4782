import { ConfigurationError } from '../../errors.js';
import type { Packet } from '../../forwarding/packet.js';
import type { LearningOptions } from '../../protocols/learning.js';
import type { Credentials } from '../../protocols/ppp/authentication.js';
import { Lcp } from '../../protocols/ppp/lcp.js';
import { pppField, pppProtocol } from '../../protocols/ppp/numbers.js';
import { PppSession } from '../../protocols/ppp/session.js';
import type { DeviceEncapsulation, Encapsulation } from './encapsulation.js';
import { fillKey, serial } from './serial.js';

/** RFC 1662 3.1: all stations, and unnumbered information. */
export const ADDRESS_AND_CONTROL: readonly number[] = [0xff, 0x03];
/** PAP counts each in one byte. */
const MAX_CREDENTIAL_BYTES: number = 255;

function extractKey(packet: Packet, key: Int32Array): boolean {
  const { bytes, start } = packet;
  // RFC 1662 3.2: no protocol number begins this way, so a frame without them is no puzzle.
  const field =
    bytes[start] === ADDRESS_AND_CONTROL[0] ? start + ADDRESS_AND_CONTROL.length : start;
  return fillKey(packet, key, 0, pppProtocol(packet.view.getUint16(field)), field + 2);
}

/** A serial device that carries PPP in HDLC-like framing (RFC 1662). */
export function pppSerial(): DeviceEncapsulation {
  return serial('ppp', 4, extractKey, (protocol) =>
    Buffer.from([...ADDRESS_AND_CONTROL, ...pppField(protocol)]),
  );
}

/** PPP (RFC 1661), on a serial device or a PPPoE session alike. */
export function ppp(credentials?: Credentials, learning: LearningOptions = {}): Encapsulation {
  const texts = [credentials?.username ?? '', credentials?.password ?? ''];
  if (texts.some((text) => Buffer.byteLength(text) > MAX_CREDENTIAL_BYTES)) {
    throw new ConfigurationError(
      `a PPP user name or password is over ${MAX_CREDENTIAL_BYTES} bytes`,
    );
  }
  return {
    identifier: 'ppp',
    rides: 'ppp',
    offers: 'packets',
    isExclusive: true,
    link: (parent) => parent,
    control: (ifl) => new PppSession(ifl, new Lcp(ifl, credentials), learning),
  };
}
