import { Address, Prefix } from '../../addresses.js';
import { formatZoned } from '../../next-hops/zone.js';
import type { RouteKey } from '../../routes/route-key.js';

/** A destination prefix or, where the key runs on into the source, "(source, group)". */
export function formatIpKey(key: RouteKey, addressWords: number): string {
  const bits = addressWords * 32;
  const addressAt = (first: number): Address =>
    new Address(Array.from({ length: addressWords }, (_, i) => key.words[first + i] ?? 0));
  if (key.length <= bits) return formatZoned(new Prefix(addressAt(0), key.length));
  const source = new Prefix(addressAt(addressWords), key.length - bits);
  return `(${source.toString()}, ${addressAt(0).toString()})`;
}
