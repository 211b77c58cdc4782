import type { Address } from '../../addresses.js';
import { SourceFilter } from './source-filter.js';

/** Who wants each group, and from which sources. */
export class Interests<Party> {
  private readonly byGroup: Map<string, { group: Address; parties: Map<Party, SourceFilter> }> =
    new Map();

  groups(): Address[] {
    return [...this.byGroup.values()].map(({ group }) => group);
  }

  in(group: Address): [Party, SourceFilter][] {
    return [...(this.byGroup.get(group.toString())?.parties ?? [])];
  }

  /** What they want between them or, given `counts`, what some of them do. */
  merged(group: Address, counts: (party: Party) => boolean = () => true): SourceFilter {
    return this.in(group)
      .filter(([party]) => counts(party))
      .reduce((all, [, filter]) => all.union(filter), SourceFilter.NONE);
  }

  set(group: Address, party: Party, filter: SourceFilter): void {
    const name = group.toString();
    const parties = this.byGroup.get(name)?.parties ?? new Map<Party, SourceFilter>();
    if (filter.isEmpty) parties.delete(party);
    else parties.set(party, filter);
    if (parties.size === 0) this.byGroup.delete(name);
    else this.byGroup.set(name, { group, parties });
  }
}
