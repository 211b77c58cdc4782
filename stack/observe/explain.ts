// Puts names to what the packet path knows only by number.

import { Address } from '../addresses.js';
import { ruleAt } from '../filters/filter.js';
import { FILTER_FIELDS, type FilterPoint } from '../filters/guards.js';
import type { Packet } from '../forwarding/packet.js';
import { Family } from '../interfaces/family-record.js';
import type { InterfaceFamily } from '../interfaces/family.js';
import type { Route } from '../routes/route.js';
import { destinationPortOf, sourcePortOf } from '../sessions/tuple.js';
import type { Stack } from '../stack.js';
import type { BeatenRoute, FlowEnds, RouteSummary, Step } from './steps.js';

export function endsOf(tuple: Int32Array, addressWords: number): FlowEnds {
  const address = (at: number): string =>
    new Address([...tuple.subarray(at, at + addressWords)]).toString();
  return {
    source: address(addressWords),
    sourcePort: sourcePortOf(tuple),
    destination: address(0),
    destinationPort: destinationPortOf(tuple),
  };
}

/** The route that the packet's key finds, with all the others that cover it. */
export function routeStep(stack: Stack, { instance: index, layer, key }: Packet): Step | undefined {
  const instance = stack.instances.byIndex(index);
  if (!instance) return undefined;
  const table = instance.table(layer.name);
  const routes = [...table.covering({ words: [...key], length: table.family.keyBits })];
  const winner = routes.find((route) => route.forwarding)!;
  const summarise = ({ prefix, type, nextHop }: Route): RouteSummary => ({
    prefix: table.family.formatKey(prefix),
    type,
    nextHop: nextHop.type.name,
  });
  const beat = routes
    .filter((route) => route !== winner)
    .map((route) => ({ ...summarise(route), because: whyBeaten(route, winner) }));
  return { step: 'route', routingInstance: instance.name, ...summarise(winner), beat };
}

function whyBeaten({ ignore, prefix }: Route, winner: Route): BeatenRoute['because'] {
  if (ignore) return 'ignored';
  return prefix.length < winner.prefix.length ? 'shorter prefix' : 'less preferred';
}

/** `rule` is the address of the one that decided, in the filters at this field of an iff's record. */
export function filterStep(iff: InterfaceFamily, field: Family, rule: number): Step {
  const points = Object.keys(FILTER_FIELDS) as FilterPoint[];
  const point = points.find((each) => FILTER_FIELDS[each] === field)!;
  const filters = [...iff.guards.filters(point).values()];
  const { filter, rule: match } = ruleAt(
    filters,
    rule - iff.stack.memory.words[iff.record + field],
  );
  return {
    step: 'filter',
    interface: iff.ifl.name,
    point,
    verdict: match?.action ?? filter.otherwise,
    matched: match !== undefined,
    name: match?.name ?? filter.name,
  };
}

export function familyAt(stack: Stack, record: number): InterfaceFamily {
  const ifl = stack.interfaces.byIndex(stack.memory.words[record + Family.InterfaceIndex])!;
  return [...ifl.families()].find((iff) => iff.record === record)!;
}
