// The reference: a list of routes, with keys as strings of bits, searched from end to end.

import type { RouteKey } from '../route-key.js';
import { ROUTE_TYPES, type RouteType } from '../route.js';

export function bitsOf({ words, length }: RouteKey) {
  return words
    .map((word) => (word >>> 0).toString(2).padStart(32, '0'))
    .join('')
    .slice(0, length);
}

export function keyOf(bits: string): RouteKey {
  const words = bits.match(/.{1,32}/g) ?? [];
  return { words: words.map((word) => parseInt(word.padEnd(32, '0'), 2) | 0), length: bits.length };
}

export interface NaiveRoute<Value> {
  bits: string;
  type: RouteType;
  interfaceIndex: number;
  ignore: boolean;
  value: Value;
}

export class NaiveTable<Value> {
  routes: NaiveRoute<Value>[] = [];

  set(route: NaiveRoute<Value>) {
    this.delete(route);
    this.routes.push(route);
  }

  delete({ bits, type, interfaceIndex }: NaiveRoute<Value>) {
    this.routes = this.routes.filter(
      (other) =>
        other.bits !== bits ||
        other.type !== type ||
        (type !== 'user' && other.interfaceIndex !== interfaceIndex),
    );
  }

  find(bits: string, accept = (route: NaiveRoute<Value>) => !route.ignore) {
    return this.routes
      .filter((route) => bits.startsWith(route.bits) && accept(route))
      .sort(
        (a, b) =>
          b.bits.length - a.bits.length ||
          Number(a.ignore) - Number(b.ignore) ||
          ROUTE_TYPES.indexOf(a.type) - ROUTE_TYPES.indexOf(b.type) ||
          a.interfaceIndex - b.interfaceIndex,
      )
      .at(0);
  }
}
