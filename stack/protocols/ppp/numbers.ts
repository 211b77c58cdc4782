import { EtherType } from '../ethernet.js';

/** PPP's own protocol numbers (RFC 1661 2). */
export const enum PppNumber {
  Ipv4 = 0x0021,
  Multilink = 0x003d,
  Ipv6 = 0x0057,
  Ipcp = 0x8021,
  Ipv6cp = 0x8057,
  Lcp = 0xc021,
  Pap = 0xc023,
  Chap = 0xc223,
}

/** The stack names protocols by ethertype. Those of PPP that have none lie above them all. */
const PPP_ONLY: number = 0x10000;

export function pppProtocol(number: PppNumber): number {
  if (number === PppNumber.Ipv4) return EtherType.Ipv4;
  return number === PppNumber.Ipv6 ? EtherType.Ipv6 : PPP_ONLY | number;
}

/** The protocol field for what `pppProtocol` names. */
export function pppField(protocol: EtherType): Buffer {
  const field = Buffer.alloc(2);
  if (protocol === EtherType.Ipv4) field.writeUInt16BE(PppNumber.Ipv4);
  else field.writeUInt16BE(protocol === EtherType.Ipv6 ? PppNumber.Ipv6 : protocol & ~PPP_ONLY);
  return field;
}
