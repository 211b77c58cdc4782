import { expect, test } from 'vitest';
import { Address, Prefix } from '../../stack/addresses.js';
import { mergePrefixes } from './merge-prefixes.js';

test.each([
  ['10.0.1.0/24 10.0.0.0/24', '10.0.0.0/23'],
  ['10.0.1.0/24 10.0.2.0/24', '10.0.1.0/24 10.0.2.0/24'],
  ['10.0.3.0/24 10.0.0.0/23 10.0.2.0/24', '10.0.0.0/22'],
  ['10.0.0.0/24 10.0.0.0/16 10.0.0.0/16', '10.0.0.0/16'],
  ['fd00:0:0:1::/64 192.168.0.0/24 fd00::/64 10.0.0.0/8', '10.0.0.0/8 192.168.0.0/24 fd00::/63'],
  ['128.0.0.0/1 0.0.0.0/1 ::/0', '0.0.0.0/0 ::/0'],
])('%s come to %s', (input, output) => {
  expect(mergePrefixes(input.split(' ').map((text) => Prefix.parse(text))).join(' ')).toBe(output);
});

test('every choice among eight neighbours keeps exactly its addresses', () => {
  const all = Array.from({ length: 8 }, (_, i) => Address.parse(`200.0.0.${i}`));
  for (let choice = 0; choice < 256; choice++) {
    const chosen = all.filter((_, i) => choice & (1 << i));
    const merged = mergePrefixes(chosen.map((address) => new Prefix(address)).reverse());
    expect(all.filter((address) => merged.some((each) => each.contains(address)))).toEqual(chosen);
    expect(merged.reduce((sum, { size }) => sum + Number(size), 0)).toBe(chosen.length);
  }
});
