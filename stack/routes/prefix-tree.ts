import { NONE } from '../memory/layout.js';
import type { TableMemory } from '../memory/table-memory.js';
import { bitsAt, readKey, type RouteKey, sharedBits, truncate, wordCount } from './route-key.js';

const enum Node {
  /** First, so that a node's address is also the address of its value. */
  Value,
  Zero,
  One,
  Length,
  Key,
}

/**
 * A path-compressed binary tree from keys to one word each. Only the writer reads it; it lives in
 * table memory because a million routes as objects would cost several times as much.
 */
export class PrefixTree {
  private readonly words: Int32Array;
  private readonly root: number;

  constructor(private readonly memory: TableMemory) {
    this.words = memory.words;
    this.root = this.buildNode({ words: [], length: 0 });
  }

  lengthOf(node: number): number {
    return this.words[node + Node.Length];
  }

  keyOf(node: number): RouteKey {
    return readKey(this.words, node + Node.Key, this.lengthOf(node));
  }

  /** The nodes whose keys cover `key`, shortest first. Some are mere forks, and have no value. */
  pathTo(key: RouteKey): number[] {
    const path: number[] = [];
    let node = this.root;
    while (node !== NONE && this.sharedWith(node, key) === this.lengthOf(node)) {
      path.push(node);
      if (this.lengthOf(node) === key.length) break;
      node = this.words[this.linkToward(node, key)];
    }
    return path;
  }

  /** Like `pathTo`, but the path always ends at a node for `key` itself. */
  insert(key: RouteKey): number[] {
    const { words } = this;
    const path = this.pathTo(key);
    while (this.lengthOf(path[path.length - 1]) < key.length) {
      const link = this.linkToward(path[path.length - 1], key);
      const displaced = words[link];
      const length = displaced === NONE ? key.length : this.sharedWith(displaced, key);
      const node = this.buildNode(truncate(key, length));
      if (displaced !== NONE) words[this.linkToward(node, this.keyOf(displaced))] = displaced;
      words[link] = node;
      path.push(node);
    }
    return path;
  }

  /** Frees the nodes at the end of `path` that neither hold a value nor fork. */
  prune(path: readonly number[]): void {
    const { words } = this;
    for (let i = path.length - 1; i > 0; i--) {
      const node = path[i];
      const zero = words[node + Node.Zero];
      const one = words[node + Node.One];
      if (words[node + Node.Value] !== NONE || (zero !== NONE && one !== NONE)) return;
      words[this.linkToward(path[i - 1], this.keyOf(node))] = zero === NONE ? one : zero;
      this.freeNode(node);
    }
  }

  /** Every node, each before the longer keys that it covers. */
  *nodes(): Generator<number> {
    const pending = [this.root];
    for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
      if (node === NONE) continue;
      pending.push(this.words[node + Node.One], this.words[node + Node.Zero]);
      yield node;
    }
  }

  destroy(): void {
    for (const node of this.nodes()) this.freeNode(node);
  }

  private sharedWith(node: number, key: RouteKey): number {
    return sharedBits(key, this.words, node + Node.Key, this.lengthOf(node));
  }

  private linkToward(node: number, key: RouteKey): number {
    return node + Node.Zero + bitsAt(key, this.lengthOf(node), 1);
  }

  private buildNode(key: RouteKey): number {
    return this.memory.build([NONE, NONE, NONE, key.length, ...key.words]);
  }

  private freeNode(node: number): void {
    this.memory.heap.free(node, Node.Key + wordCount(this.lengthOf(node)));
  }
}
