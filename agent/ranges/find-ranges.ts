// The ranges follow from the flags and the resources alone, so every node finds the same.

import { IP_FAMILIES, type IpFamily, Prefix } from '../../stack/addresses.js';
import { declarationIn } from '../resources/kinds/declared-ranges.js';
import { Node } from '../resources/kinds/node.js';
import type { ResourceStore } from '../resources/store.js';
import type { Ranges } from '../router/address-plan.js';
import { mergePrefixes } from './merge-prefixes.js';

/** What the flags fix. The rest is discovered. */
export type GivenRanges = Readonly<Partial<Ranges>>;

export interface Discovery {
  readonly given: GivenRanges;
  /** Whether the node must go without pods for as long as it knows no Service range. */
  readonly needsServiceRange: boolean;
}

/** `ownBlocks` count even without their Node, which can be deleted while its pods run on. */
export function findRanges(
  given: GivenRanges,
  store: ResourceStore,
  ownBlocks: readonly Prefix[] = [],
): Ranges {
  const declared = declarationIn(store);
  const services = given.serviceRanges ?? parseAll(declared?.serviceRanges);
  // The API server never lets its primary family change, whatever Nodes come and go.
  const primary = services.at(0)?.family;
  const pods = (): Prefix[] => [
    ...parseAll(declared?.clusterRanges),
    ...ownBlocks,
    ...podCidrsIn(store, services),
  ];
  return {
    clusterRanges: given.clusterRanges ?? familyFirst(primary, mergePrefixes(pods())),
    serviceRanges: given.serviceRanges ?? familyFirst(primary, mergePrefixes(services)),
  };
}

/** One that would take the first Service range of its family from everyone is left out. */
function podCidrsIn(store: ResourceStore, services: readonly Prefix[]): Prefix[] {
  const first = IP_FAMILIES.flatMap((each) => services.find(({ family }) => family === each) ?? []);
  return parseAll(store.list(Node).flatMap(({ spec }) => spec.podCIDRs)).filter(
    (podCidr) => !first.some((range) => range.overlaps(podCidr)),
  );
}

function familyFirst(first: IpFamily | undefined, prefixes: readonly Prefix[]): Prefix[] {
  return prefixes.toSorted((a, b) => Number(b.family === first) - Number(a.family === first));
}

function parseAll(texts: readonly string[] = []): Prefix[] {
  return texts.map((text) => Prefix.parse(text));
}
