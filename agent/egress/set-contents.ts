import type { Element, SetType } from '../../stack/linux/netlink/netfilter/sets.js';

export interface Member {
  readonly set: SetType;
  readonly element: Element;
}

/** The union of several owners' members, and how it differs from what the kernel was last told. */
export class SetContents {
  private readonly byOwner = new Map<string, string[]>();
  private readonly entries = new Map<string, { member: Member; owners: number }>();
  private readonly told = new Set<string>();
  private readonly touched = new Set<string>();

  /** Returns whether the owner's members have changed. */
  set(owner: string, members: readonly Member[]): boolean {
    const [former, names] = [this.byOwner.get(owner) ?? [], members.map(nameOf)];
    if (former.join() === names.join()) return false;
    for (const name of former) {
      this.entries.get(name)!.owners--;
      this.touched.add(name);
    }
    for (const [i, name] of names.entries()) {
      const owners = (this.entries.get(name)?.owners ?? 0) + 1;
      this.entries.set(name, { member: members[i], owners });
      this.touched.add(name);
    }
    if (names.length > 0) this.byOwner.set(owner, names);
    else this.byOwner.delete(owner);
    return true;
  }

  /** Call when the kernel's sets have been emptied. */
  forgetKernel(): void {
    this.told.clear();
    for (const name of this.entries.keys()) this.touched.add(name);
  }

  takeChanges(): { added: Member[]; deleted: Member[] } {
    const [added, deleted]: Member[][] = [[], []];
    for (const name of this.touched) {
      const { member, owners } = this.entries.get(name)!;
      if (owners === 0) {
        this.entries.delete(name);
        if (this.told.delete(name)) deleted.push(member);
      } else if (!this.told.has(name)) {
        this.told.add(name);
        added.push(member);
      }
    }
    this.touched.clear();
    return { added, deleted };
  }
}

function nameOf({ set, element: { address, protocol, port } }: Member): string {
  return `${set.name} ${address?.words.join()} ${protocol} ${port}`;
}
