import { expect, test } from 'vitest';
import { Prefix } from '../addresses.js';
import { ManualClock } from '../clock.js';
import { TableMemory } from '../memory/table-memory.js';
import { ForwardingTrie } from './forwarding-trie.js';
import { leafEntry, lookupRoute, nodeOf, Skip } from './lookup.js';

test('a reader paused on its way down survives "add the longer prefix, delete the shorter"', () => {
  const memory = new TableMemory(new ManualClock(), 1 << 20);
  const root = memory.build([leafEntry(1, 0)]);
  const trie = new ForwardingTrie(memory, root);
  const [none, shorter, longer] = [leafEntry(1, 0), leafEntry(2, 8), leafEntry(3, 16)];
  trie.apply({ key: Prefix.parse('10.0.0.0/8'), from: none, to: shorter });
  trie.apply({ key: Prefix.parse('10.1.1.1/32'), from: shorter, to: leafEntry(4, 32) });
  const key = Int32Array.from(Prefix.parse('10.2.0.0/32').words);

  // A reader that has loaded an entry carries on as if that entry were the root.
  const skipFor10 = memory.words[root];
  const paused = [skipFor10, memory.words[nodeOf(skipFor10) + Skip.Inside]].map((e) =>
    memory.build([e]),
  );
  trie.apply({ key: Prefix.parse('10.2.0.0/16'), from: shorter, to: longer });
  trie.apply({ key: Prefix.parse('10.0.0.0/8'), from: shorter, to: none });

  expect(paused.map((entry) => lookupRoute(memory.words, entry, key))).toEqual([3, 2]);
});
