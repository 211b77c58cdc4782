import type { Endpoint } from '../../stack/linux/netlink/netfilter/rules.js';

/** The union of several owners' endpoints, and how it differs from what the kernel was last told. */
export class Published {
  private readonly byOwner = new Map<string, string[]>();
  private readonly entries = new Map<string, { endpoint: Endpoint; owners: number }>();
  private readonly told = new Set<string>();
  private readonly touched = new Set<string>();

  set(owner: string, endpoints: readonly Endpoint[]): void {
    for (const name of this.byOwner.get(owner) ?? []) {
      this.entries.get(name)!.owners--;
      this.touched.add(name);
    }
    const names = endpoints.map((endpoint) => {
      const name = JSON.stringify([endpoint.address, endpoint.protocol, endpoint.port]);
      this.entries.set(name, { endpoint, owners: (this.entries.get(name)?.owners ?? 0) + 1 });
      this.touched.add(name);
      return name;
    });
    if (names.length > 0) this.byOwner.set(owner, names);
    else this.byOwner.delete(owner);
  }

  /** Call when the kernel's sets have been emptied. */
  forgetKernel(): void {
    this.told.clear();
    for (const name of this.entries.keys()) this.touched.add(name);
  }

  takeChanges(): { added: Endpoint[]; deleted: Endpoint[] } {
    const [added, deleted]: Endpoint[][] = [[], []];
    for (const name of this.touched) {
      const { endpoint, owners } = this.entries.get(name)!;
      if (owners === 0) {
        this.entries.delete(name);
        if (this.told.delete(name)) deleted.push(endpoint);
      } else if (!this.told.has(name)) {
        this.told.add(name);
        added.push(endpoint);
      }
    }
    this.touched.clear();
    return { added, deleted };
  }
}
