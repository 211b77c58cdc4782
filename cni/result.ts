/** The specification's result: written by ADD, and read back by CHECK. */
import { type Family, familyOf } from '../stack/linux/netlink/index.js';
import { addressAt, gatewayFor, hostPrefix } from './addresses.js';
import type { Config } from './config.js';
import type { Invocation } from './invocation.js';
import type { Reservation } from './protocol.js';
import { isAtLeast, type SpecVersion } from './versions.js';

export interface Result {
  cniVersion: SpecVersion;
  interfaces: { name: string; mac?: string; mtu?: number; sandbox?: string }[];
  ips: { address: string; gateway?: string; interface?: number; version?: '4' | '6' }[];
  routes: { dst: string; gw?: string }[];
  dns: object;
}

/** What the plugins before us in the chain made, which we must pass on. */
export function earlierResult({ config, version }: Invocation): Result {
  const previous = config.get('prevResult');
  const list = <T>(key: string): T[] =>
    previous
      .get(key)
      .items()
      .map((item) => item.object() as T);
  return {
    ...previous.object(),
    cniVersion: version,
    interfaces: list('interfaces'),
    ips: list('ips'),
    routes: list('routes'),
    dns: { ...previous.get('dns').object(), ...config.get('dns').object() },
  };
}

/** The stack's ends are left out: they are neither in the pod nor in the host's namespace. */
export function extendResult(earlier: Result, reservation: Reservation, sandbox: string): Result {
  const { interfaces, ips, routes } = earlier;
  const result = { ...earlier, interfaces: [...interfaces], ips: [...ips], routes: [...routes] };
  const hasMtu = isAtLeast(result.cniVersion, '1.1.0');
  for (const wanted of reservation.interfaces) {
    const { name, mac, mtu } = wanted;
    const index = result.interfaces.length;
    result.interfaces.push({ name, mac, ...(hasMtu && { mtu }), sandbox });
    for (const { address } of wanted.addresses) {
      result.ips.push({
        ...ipVersionOf(familyOf(address), result.cniVersion),
        address: hostPrefix(address),
        gateway: gatewayFor(address),
        interface: index,
      });
    }
    for (const { destination } of wanted.routes) {
      result.routes.push({ dst: destination, gw: gatewayFor(destination) });
    }
  }
  return result;
}

/** The key that an entry of `ips` had before 1.0.0. */
export function ipVersionOf(family: Family, version: SpecVersion): { version?: '4' | '6' } {
  return isAtLeast(version, '1.0.0') ? {} : { version: family === 'ipv4' ? '4' : '6' };
}

/** The addresses that a result gives to the pod's interface of this name. */
export function resultAddresses(result: Config, name: string): string[] {
  const index = result
    .get('interfaces')
    .items()
    .findIndex((each) => each.get('name').value === name && each.get('sandbox').string('') !== '');
  return result
    .get('ips')
    .items()
    .filter((ip) => ip.get('interface').value === index)
    .map((ip) => addressAt(ip.get('address')));
}

/** The destinations that a result routes through our gateways. */
export function resultDestinations(result: Config): string[] {
  return result
    .get('routes')
    .items()
    .map((route) => ({ dst: route.get('dst').string(), gw: route.get('gw').value }))
    .filter(({ dst, gw }) => gw === gatewayFor(dst))
    .map(({ dst }) => dst);
}
