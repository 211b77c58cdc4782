import type { Address, Prefix } from '../addresses.js';
import { ConfigurationError } from '../errors.js';
import { Family } from '../interfaces/family-record.js';
import type { InterfaceFamily } from '../interfaces/family.js';
import { NONE } from '../memory/layout.js';
import { encodeFilters, type Filter, reviseVerdicts } from './filter.js';
import type { RateLimit } from './policer.js';
import { encodeSources } from './source-list.js';

export const FILTER_FIELDS = {
  input: Family.InputFilter,
  output: Family.OutputFilter,
  localInput: Family.LocalInputFilter,
  localOutput: Family.LocalOutputFilter,
} as const;

/** `input` and `output` judge forwarded flows; the other two, flows to and from the router itself. */
export type FilterPoint = keyof typeof FILTER_FIELDS;

interface Attachment {
  readonly record: number;
  readonly layers?: ReadonlyMap<string, Filter>;
  readonly release: () => void;
}

/** What hangs on one iff besides addresses: its filters, rate limits, alias and refused sources. */
export class Guards {
  private readonly attached: Map<Family, Attachment> = new Map();
  private alias: Address | undefined;
  private isReleased: boolean = false;

  constructor(private readonly iff: InterfaceFamily) {}

  /** By layer, in the order in which they judge. */
  filters(point: FilterPoint): ReadonlyMap<string, Filter> {
    return this.attached.get(FILTER_FIELDS[point])?.layers ?? new Map();
  }

  /**
   * Takes effect at once, on established flows too. Each layer of a point has a filter of its own,
   * and all must allow a flow.
   */
  setFilter(point: FilterPoint, filter: Filter | undefined, layer: string = 'default'): void {
    if (filter && !this.iff.stack.sessions) {
      throw new ConfigurationError(
        `${this.iff.name} cannot be filtered: the stack has no sessions`,
      );
    }
    const layers = new Map(this.filters(point));
    // Closing must work in a full table too, so a filter that does not grow may use the reserve.
    const grows = (filter?.rules.length ?? 0) > (layers.get(layer)?.rules.length ?? 0);
    if (filter) layers.set(layer, filter);
    else layers.delete(layer);
    const create = (): Attachment => this.buildFilters(layers, grows);
    this.attach(FILTER_FIELDS[point], layers.size > 0 ? create : undefined);
    reviseVerdicts(this.iff.stack.memory);
  }

  /** Limits what is forwarded from or to this iff. */
  setRateLimit(direction: 'input' | 'output', limit: RateLimit | undefined): void {
    this.attach(
      direction === 'input' ? Family.InputPolicer : Family.OutputPolicer,
      limit && ((): Attachment => ({ record: limit.retain(), release: () => limit.release() })),
    );
  }

  /** An address that names this iff's sender in every instance, for `translate` to use. */
  setAlias(address: Address | undefined): void {
    if (address?.toString() === this.alias?.toString()) return;
    const isNew = this.alias === undefined;
    this.attach(Family.Alias, address && ((): Attachment => this.build(address.words, isNew)));
    this.alias = address;
  }

  /** Drops what arrives from a few prefixes that cannot lie on this link. It needs no sessions. */
  refuseSources(prefixes: readonly Prefix[]): void {
    this.attach(Family.ForgedSources, (): Attachment => this.build(encodeSources(prefixes), true));
  }

  /** For the iff's removal. The record keeps its pointers, so a late reader is still filtered. */
  release(): void {
    this.isReleased = true;
    for (const attachment of this.attached.values()) attachment.release();
    this.attached.clear();
  }

  private attach(field: Family, create: (() => Attachment) | undefined): void {
    if (this.isReleased) throw new ConfigurationError(`${this.iff.name} has been removed`);
    const old = this.attached.get(field);
    const attachment = create?.();
    this.iff.stack.memory.publish(this.iff.record + field, attachment?.record ?? NONE);
    if (attachment) this.attached.set(field, attachment);
    else this.attached.delete(field);
    old?.release();
  }

  private build(contents: readonly number[], needsRoom: boolean): Attachment {
    const { memory } = this.iff.stack;
    if (needsRoom) memory.ensureRoom(contents.length);
    const record = memory.build(contents);
    return { record, release: () => memory.retire(record, contents.length) };
  }

  private buildFilters(layers: ReadonlyMap<string, Filter>, needsRoom: boolean): Attachment {
    const filters = [...layers.values()];
    const rules = this.build(encodeFilters(filters), needsRoom);
    const sets = filters
      .flatMap((each) => each.rules)
      .flatMap((rule) => [rule.source, rule.destination, rule.unambiguous]);
    for (const set of sets) set?.retain();
    const release = (): void => {
      rules.release();
      for (const set of sets) set?.release();
    };
    return { record: rules.record, layers, release };
  }
}
