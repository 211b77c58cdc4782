interface Holder<T> {
  total: number;
  /** Oldest first. */
  readonly costs: Map<T, number>;
}

/**
 * A budget for state that packets create. When it is spent, the interface that holds the most loses
 * its oldest item, so a flood displaces only itself.
 */
export class FairShare<T> {
  private readonly holders: Map<number, Holder<T>> = new Map();
  private readonly interfaceOf: Map<T, number> = new Map();
  private total: number = 0;

  constructor(
    private readonly budget: number,
    private readonly evict: (item: T) => void,
  ) {}

  items(): IterableIterator<T> {
    return this.interfaceOf.keys();
  }

  /** Adds an item, or adds to its cost. The item itself may be evicted. */
  charge(item: T, interfaceIndex: number, cost: number = 1): void {
    const index = this.interfaceOf.get(item) ?? interfaceIndex;
    const holder = this.holders.get(index) ?? { total: 0, costs: new Map<T, number>() };
    this.holders.set(index, holder);
    this.interfaceOf.set(item, index);
    holder.costs.set(item, (holder.costs.get(item) ?? 0) + cost);
    holder.total += cost;
    this.total += cost;
    while (this.total > this.budget) {
      const greediest = [...this.holders.values()].reduce((a, b) => (b.total > a.total ? b : a));
      const [oldest] = greediest.costs.keys();
      this.release(oldest);
      this.evict(oldest);
    }
  }

  release(item: T): void {
    const index = this.interfaceOf.get(item);
    if (index === undefined) return;
    const holder = this.holders.get(index)!;
    const cost = holder.costs.get(item)!;
    holder.total -= cost;
    this.total -= cost;
    holder.costs.delete(item);
    this.interfaceOf.delete(item);
    if (holder.costs.size === 0) this.holders.delete(index);
  }
}
