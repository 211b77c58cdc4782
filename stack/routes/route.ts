import type { NextHop, NextHopPlan } from '../next-hops/next-hop.js';
import type { RouteKey } from './route-key.js';

/** In order of preference. */
export const ROUTE_TYPES = [
  'user',
  'permanent',
  'interface-local',
  'interface-destination',
  'interface',
  'clone',
] as const;

export type RouteType = (typeof ROUTE_TYPES)[number];

/** What tells a route from the others for its prefix. A prefix has at most one user route. */
export interface RouteIdentity {
  readonly prefix: RouteKey;
  /** The default is `user`. */
  readonly type?: RouteType;
  readonly interfaceIndex?: number;
}

export interface RouteConfig extends RouteIdentity {
  readonly nextHop: NextHopPlan;
  /** Keeps the route in the table, below all others and out of forwarding. */
  readonly ignore?: boolean;
  /** Drops received packets that did not arrive on `interfaceIndex`. */
  readonly checkIncoming?: boolean;
}

/** A snapshot of a route in a table. */
export interface Route extends Required<RouteIdentity> {
  readonly nextHop: NextHop;
  readonly ignore: boolean;
  readonly checkIncoming: boolean;
  /** Whether it is the route that packets to its prefix take. */
  readonly forwarding: boolean;
}

/** The metadata that a lookup asks for. Ignored routes can match: they are still true. */
export interface RouteFilter {
  readonly types?: readonly RouteType[];
  readonly interfaceIndex?: number;
}

/** The routes that lead straight to an attached neighbour, as a don't-route send needs. */
export const ATTACHED: readonly RouteType[] = ['interface-destination', 'interface'];
