import ipaddr from 'ipaddr.js';
import { expect, test } from 'vitest';
import { Address } from './addresses.js';
import { seededRandom } from './testing/random.js';

test('every pattern of zero groups is read and written as ipaddr.js does', () => {
  const { below } = seededRandom(1);
  for (let zeros = 0; zeros < 256; zeros++) {
    const groups = Array.from({ length: 8 }, (_, at) =>
      (zeros >> at) & 1 ? 0 : 1 + below(0xffff),
    );
    const reference = new ipaddr.IPv6(groups);
    const dotted = new ipaddr.IPv4(reference.toByteArray().slice(12)).toString();
    const head = groups.slice(0, 6).map((group) => group.toString(16));
    const canonical = reference.toRFC5952String();
    for (const text of [
      canonical,
      reference.toFixedLengthString().toUpperCase(),
      [...head, dotted].join(':'),
    ]) {
      const address = Address.parse(text);
      expect([...address.toBytes()], text).toEqual(reference.toByteArray());
      expect(address.toString()).toBe(canonical);
    }
    expect([...Address.parse(dotted).toBytes()]).toEqual(reference.toByteArray().slice(12));
    expect(Address.parse(dotted).toString()).toBe(dotted);
  }
});
