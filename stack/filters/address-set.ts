import { IP_FAMILIES, type Prefix } from '../addresses.js';
import { NONE } from '../memory/layout.js';
import type { TableMemory } from '../memory/table-memory.js';
import { ForwardingTrie } from '../routes/forwarding-trie.js';
import { leafEntry } from '../routes/lookup.js';
import { PrefixTree } from '../routes/prefix-tree.js';
import { reviseVerdicts } from './filter.js';

/** What a lookup in a set gives, in place of a next hop number. */
export const enum Membership {
  Included = 1,
  Excluded,
}

/**
 * Addresses for filter rules to match, searched by the same trie as routes are. The longest prefix
 * decides. Many filters can share a set, and it can change under them.
 */
export class AddressSet {
  /** Its tries' roots, by family slot. */
  readonly record: number;
  private readonly families: readonly { tree: PrefixTree; trie: ForwardingTrie }[];
  private references: number = 1;

  constructor(private readonly memory: TableMemory) {
    memory.ensureRoom();
    this.record = memory.build(IP_FAMILIES.map(() => NONE));
    this.families = IP_FAMILIES.map((_, slot) => ({
      tree: new PrefixTree(memory),
      trie: new ForwardingTrie(memory, this.record + slot),
    }));
  }

  include(prefix: Prefix): void {
    this.memory.ensureRoom();
    this.change(prefix, Membership.Included);
  }

  /** Cuts a hole in a shorter prefix. */
  exclude(prefix: Prefix): void {
    this.memory.ensureRoom();
    this.change(prefix, Membership.Excluded);
  }

  /** Undoes an `include` or an `exclude`. */
  delete(prefix: Prefix): void {
    this.change(prefix, NONE);
  }

  retain(): void {
    this.references++;
  }

  /** Its maker calls this once. The set lasts until the last filter that uses it has gone too. */
  release(): void {
    if (--this.references > 0) return;
    // Not cleared at once: a reader in an old filter would take an empty set's word for it.
    this.memory.afterReaders(() => {
      for (const { tree, trie } of this.families) {
        trie.clear();
        tree.destroy();
      }
      this.memory.heap.free(this.record, this.families.length);
    });
  }

  private change(prefix: Prefix, membership: number): void {
    const { words } = this.memory;
    const { tree, trie } = this.families[IP_FAMILIES.indexOf(prefix.family)];
    const path = tree.insert(prefix);
    const leaf = (): number => {
      const decider = path.findLast((node) => words[node] !== NONE);
      return decider === undefined ? NONE : leafEntry(words[decider], tree.lengthOf(decider));
    };
    const from = leaf();
    words[path[path.length - 1]] = membership;
    trie.apply({ key: prefix, from, to: leaf() });
    tree.prune(path);
    reviseVerdicts(this.memory);
  }
}
