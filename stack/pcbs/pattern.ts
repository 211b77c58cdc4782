import type { Address, IpFamily } from '../addresses.js';
import { IPV4 } from '../protocols/ipv4/layer.js';
import { IPV6 } from '../protocols/ipv6/layer.js';
import type { RoutingInstance } from '../routes/instances.js';
import { Field, PcbKey } from './lookup.js';

/** The packets that a PCB attracts. A field that is left out is wild. */
export interface PcbPattern {
  readonly protocol?: number;
  /** Or an IPsec SPI, or an ICMP type. */
  readonly localPort?: number;
  /** Or the identifier of an ICMP echo. */
  readonly remotePort?: number;
  readonly instance?: RoutingInstance;
  readonly localAddress?: Address;
  readonly remoteAddress?: Address;
  readonly interfaceIndex?: number;
  /** An address implies it. */
  readonly family?: IpFamily;
}

export function keyOf(pattern: PcbPattern): Int32Array {
  const key = new Int32Array(PcbKey.Size);
  const put = (field: Field, at: PcbKey, value: number | readonly number[] | undefined): void => {
    if (value === undefined) return;
    key[PcbKey.Fields] |= field;
    key.set(typeof value === 'number' ? [value] : value, at);
  };
  const family = familyOf(pattern);
  put(Field.Protocol, PcbKey.Protocol, pattern.protocol);
  put(Field.LocalPort, PcbKey.LocalPort, pattern.localPort);
  put(Field.RemotePort, PcbKey.RemotePort, pattern.remotePort);
  put(Field.Instance, PcbKey.Instance, pattern.instance?.index);
  put(Field.LocalAddress, PcbKey.LocalAddress, pattern.localAddress?.words);
  put(Field.RemoteAddress, PcbKey.RemoteAddress, pattern.remoteAddress?.words);
  put(Field.Interface, PcbKey.Interface, pattern.interfaceIndex);
  put(Field.Family, PcbKey.Family, family && (family === 'ipv4' ? IPV4 : IPV6).slot);
  return key;
}

export function familyOf(pattern: PcbPattern): IpFamily | undefined {
  return (pattern.localAddress ?? pattern.remoteAddress)?.family ?? pattern.family;
}
