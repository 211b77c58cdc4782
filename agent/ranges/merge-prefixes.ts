import { Prefix } from '../../stack/addresses.js';

/** The fewest prefixes that hold exactly the same addresses, in order, IPv4 first. */
export function mergePrefixes(prefixes: readonly Prefix[]): Prefix[] {
  const merged: Prefix[] = [];
  for (let prefix of prefixes.toSorted(byPosition)) {
    if (merged.at(-1)?.contains(prefix)) continue;
    while (merged.length > 0 && areHalves(merged.at(-1)!, prefix)) prefix = parentOf(merged.pop()!);
    merged.push(prefix);
  }
  return merged;
}

function parentOf({ address, length }: Prefix): Prefix {
  return new Prefix(address, length - 1);
}

function areHalves(lower: Prefix, upper: Prefix): boolean {
  return lower.length === upper.length && lower.length > 0 && parentOf(lower).contains(upper);
}

/** A prefix comes before those that it holds. */
function byPosition(a: Prefix, b: Prefix): number {
  if (a.family !== b.family) return a.words.length - b.words.length;
  const i = a.words.findIndex((word, position) => word !== b.words[position]);
  return i < 0 ? a.length - b.length : (a.words[i] >>> 0) - (b.words[i] >>> 0);
}
