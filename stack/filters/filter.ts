// A filter is a list of rules, of which the first that matches a flow decides it.

import { ConfigurationError } from '../errors.js';
import { NONE, Region } from '../memory/layout.js';
import type { TableMemory } from '../memory/table-memory.js';
import { lookupRoute } from '../routes/lookup.js';
import { type AddressSet, Membership } from './address-set.js';

/** A field that is left out matches anything. */
export interface FilterRule {
  /** For people: the policy that it came from. */
  readonly name?: string;
  readonly action: 'allow' | 'deny';
  readonly protocol?: number;
  /** Destination ports, inclusive. They need a `protocol`. */
  readonly ports?: readonly [first: number, last: number];
  readonly source?: AddressSet;
  readonly destination?: AddressSet;
  /** The index of an instance whose flows never match, since `source` means others there. */
  readonly notFrom?: number;
  /** The sources that mean the same in `notFrom` as here, and so match all the same. */
  readonly unambiguous?: AddressSet;
  /** The index of the one instance whose flows match. */
  readonly onlyFrom?: number;
}

export interface Filter {
  readonly name?: string;
  readonly rules: readonly FilterRule[];
  readonly otherwise: 'allow' | 'deny';
}

/** A filter's record is its rules. The last is `otherwise`, which matches everything. */
export const enum Rule {
  Allows,
  Protocol,
  FirstPort,
  LastPort,
  Source,
  Destination,
  NotFrom,
  Unambiguous,
  OnlyFrom,
  /** How many rules further on the next filter starts, if that has a say after this rule. */
  Onward,
  Size,
}

const ANY_PROTOCOL: number = -1;
const NO_INSTANCE: number = -1;
/**
 * A verdict is a hash that begins by XORing the revision with an iff's address. Counting by ones,
 * a few revisions could cancel the difference between a pod's iff and its successor's.
 */
const REVISION_STEP: number = 0x9e3779b1;

/** The flow as a filter sees it: in the direction of the packet that opened it. */
export class Question {
  /** Where the flow arrived. */
  instance: number = 0;
  familySlot: number = 0;
  protocol: number = 0;
  port: number = 0;
  readonly source: Int32Array = new Int32Array(4);
  readonly destination: Int32Array = new Int32Array(4);
}

/** One record for filters that must all allow a flow. */
export function encodeFilters(filters: readonly Filter[]): number[] {
  return filters.flatMap(({ rules, otherwise }, position) => {
    const isLast = position === filters.length - 1;
    return [...rules, { action: otherwise }].flatMap((rule, index) =>
      encodeRule(rule, isLast || rule.action === 'deny' ? 0 : rules.length + 1 - index),
    );
  });
}

function encodeRule(rule: FilterRule, onward: number): number[] {
  const { action, protocol, ports, source, destination, notFrom = NO_INSTANCE } = rule;
  if (ports && protocol === undefined)
    throw new ConfigurationError('a port range needs a protocol');
  const sets = [source?.record ?? NONE, destination?.record ?? NONE];
  const origin = [notFrom, rule.unambiguous?.record ?? NONE, rule.onlyFrom ?? NO_INSTANCE];
  const allows = Number(action === 'allow');
  return [allows, protocol ?? ANY_PROTOCOL, ...(ports ?? [0, 0xffff]), ...sets, ...origin, onward];
}

/** The address of the rule that decides. */
export function decidingRule(words: Int32Array, filter: number, question: Question): number {
  const { protocol, port, familySlot } = question;
  for (let rule = filter; ;) {
    const wanted = words[rule + Rule.Protocol];
    const matches =
      (wanted === ANY_PROTOCOL || wanted === protocol) &&
      isFromItsInstances(words, rule, question) &&
      port >= words[rule + Rule.FirstPort] &&
      port <= words[rule + Rule.LastPort] &&
      isIn(words, words[rule + Rule.Source], familySlot, question.source) &&
      isIn(words, words[rule + Rule.Destination], familySlot, question.destination);
    const step = matches ? words[rule + Rule.Onward] : 1;
    if (step === 0) return rule;
    rule += step * Rule.Size;
  }
}

function isFromItsInstances(words: Int32Array, rule: number, question: Question): boolean {
  const only = words[rule + Rule.OnlyFrom];
  if (only !== NO_INSTANCE) return only === question.instance;
  if (words[rule + Rule.NotFrom] !== question.instance) return true;
  const unambiguous = words[rule + Rule.Unambiguous];
  return unambiguous !== NONE && isIn(words, unambiguous, question.familySlot, question.source);
}

function isIn(words: Int32Array, set: number, familySlot: number, address: Int32Array): boolean {
  if (set === NONE) return true;
  const membership: Membership = lookupRoute(words, set + familySlot, address);
  return membership === Membership.Included;
}

/** Call after any change to a filter. Every session is judged again at its next packet. */
export function reviseVerdicts(memory: TableMemory): void {
  memory.publish(Region.FilterRevision, (memory.words[Region.FilterRevision] + REVISION_STEP) | 0);
}

/** What the rule at this offset into the record of `filters` was. Without `rule`, `otherwise`. */
export function ruleAt(
  filters: readonly Filter[],
  offset: number,
): { filter: Filter; rule?: FilterRule } {
  const entries = filters.flatMap((filter) =>
    [...filter.rules, undefined].map((rule) => ({ filter, rule })),
  );
  return entries[offset / Rule.Size];
}
