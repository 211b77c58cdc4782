// Which way a packet of our own will leave, and so what its source address and size may be.

import { Address, MacAddress, Prefix } from '../addresses.js';
import type { InterfaceFamily } from '../interfaces/family.js';
import type { LogicalInterface } from '../interfaces/logical.js';
import { selectSource } from '../interfaces/source-selection.js';
import { DISCARD } from '../next-hops/discard.js';
import { BROADCAST, LOCAL } from '../next-hops/local.js';
import { unicast } from '../next-hops/unicast.js';
import { isZoned, prefixInZone } from '../next-hops/zone.js';
import { groupStation, isRoutableGroup } from '../protocols/multicast/groups.js';
import type { RoutingInstance } from '../routes/instances.js';
import { ATTACHED, type Route } from '../routes/route.js';
import type { Stack } from '../stack.js';
import type { SendOptions } from './originator.js';

const LIMITED_BROADCAST: Address = new Address([-1]);

/** What a sender asks of the route lookup. */
export interface Steering {
  readonly instance: RoutingInstance;
  /** Only routes through this interface count. A group or link-local destination needs one. */
  readonly via?: LogicalInterface;
  /** Only routes to an attached network count. */
  readonly dontRoute?: boolean;
}

export interface Outbound extends SendOptions {
  /** Absent where the route names no one interface. */
  readonly iff?: InterfaceFamily;
  readonly isLoopback?: boolean;
}

/** Undefined if there is no such way. */
export function findOutbound(
  stack: Stack,
  { instance, via, dontRoute }: Steering,
  destination: Address,
): Outbound | undefined {
  const { family } = destination;
  const iffOf = (index: number = 0): InterfaceFamily | undefined =>
    stack.interfaces.byIndex(index)?.family(family);
  const bound = via?.family(family);
  if (via ? bound?.instance !== instance : isZoned(destination)) return undefined;
  if (destination.isMulticast) return toStation(bound, groupStation(destination));
  if (destination.equals(LIMITED_BROADCAST)) return toStation(bound, MacAddress.BROADCAST);

  const zone = via?.index ?? 0;
  const isSteered = via !== undefined || dontRoute === true;
  const suits = (route: Route): boolean =>
    (dontRoute ? ATTACHED.includes(route.type) : !route.ignore) &&
    (!via || (route.nextHop.plan.interfaceIndex ?? route.interfaceIndex) === via.index);
  const key = prefixInZone(new Prefix(destination), zone);
  for (const route of instance.table(family).covering(key)) {
    const { type, plan } = route.nextHop;
    if (route.forwarding && type === LOCAL) {
      return { instance: instance.index, zone, isLoopback: true };
    }
    if (!suits(route)) continue;
    if (route.type === 'permanent' || type === DISCARD) return undefined;
    if (type === BROADCAST) return toStation(iffOf(route.interfaceIndex), MacAddress.BROADCAST);
    const nextHop = isSteered ? plan : undefined;
    return { instance: instance.index, zone, nextHop, iff: iffOf(plan.interfaceIndex) };
  }
  return undefined;
}

function toStation(iff: InterfaceFamily | undefined, station: MacAddress): Outbound | undefined {
  if (!iff?.isUp) return undefined;
  return { instance: iff.instance.index, zone: iff.ifl.index, nextHop: unicast(iff, station), iff };
}

export function sourceFor(
  instance: RoutingInstance,
  destination: Address,
  { iff, isLoopback }: Outbound,
): Address | undefined {
  if (isLoopback) return destination;
  // A reply must be recognised in our own instance, so another one's address will not do.
  const own = selectSource(instance, destination, iff?.instance === instance ? iff : undefined);
  // RFC 6724 5: the right scope (rule 2) counts for more than the right interface (rule 5).
  const isWide = destination.isMulticast ? isRoutableGroup(destination) : !destination.isLinkLocal;
  return own?.isLinkLocal && isWide ? (selectSource(instance, destination) ?? own) : own;
}
