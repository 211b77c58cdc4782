import { expect, test } from 'vitest';
import { Address, MacAddress, Prefix } from './addresses.js';

test.each([
  ['192.0.2.1', '192.0.2.1'],
  ['FD00:0000:0:0:0:0:0:00AB', 'fd00::ab'],
  ['2001:db8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
  ['::', '::'],
  ['::1.2.3.4', '::102:304'],
])('%s is written %s', (text, canonical) => {
  expect(Address.parse(text).toString()).toBe(canonical);
});

test.each(['010.0.0.1', '10.1', 'fe80::1%eth0', ' 10.0.0.1', ''])('%j is refused', (text) => {
  expect(() => Address.parse(text)).toThrow('is not an IP address');
});

test.each([
  ['10.0.0.1/24', 'its network is 10.0.0.0/24'],
  ['10.0.0.0/33', 'above 32'],
  ['10.0.0.0', 'not an address with a prefix length'],
])('the prefix %s is refused with its cause', (text, cause) => {
  expect(() => Prefix.parse(text)).toThrow(cause);
});

test('arithmetic carries across words', () => {
  expect(String(Address.parse('fd00::ffff:ffff').plus(1))).toBe('fd00::1:0:0');
  expect(String(Prefix.parse('fd00::/56').last)).toBe('fd00::ff:ffff:ffff:ffff:ffff');
});

test('containment respects length and family', () => {
  const prefix = Prefix.parse('200.0.0.0/9');
  expect(prefix.contains(Address.parse('200.127.255.255'))).toBe(true);
  expect(prefix.contains(Address.parse('200.128.0.0'))).toBe(false);
  expect(prefix.contains(Prefix.parse('200.0.0.0/8'))).toBe(false);
  expect(prefix.overlaps(Prefix.parse('200.0.0.0/8'))).toBe(true);
  expect(Prefix.parse('0.0.0.0/0').contains(Address.parse('::'))).toBe(false);
});

test('a MAC address survives a round trip', () => {
  expect(String(MacAddress.parse('02:AB:ff:00:00:01'))).toBe('02:ab:ff:00:00:01');
});
