import type { Address } from '../addresses.js';
import type { RoutingInstance } from '../routes/instances.js';
import type { InterfaceAddress } from './address.js';
import type { InterfaceFamily } from './family.js';

/** Lower is better: the destination's own scope (RFC 6724 5, rule 2), then its own subnet. */
function unsuitability(ifa: InterfaceAddress, destination: Address): number {
  const isLinkGroup = destination.words[0] >>> 16 === 0xff02;
  const sameScope = ifa.local.isLinkLocal === (destination.isLinkLocal || isLinkGroup);
  return (sameScope ? 0 : 2) + (ifa.destination?.contains(destination) ? 0 : 1);
}

/**
 * The address to send from: the best of the outgoing iff's or, if it has none, one borrowed from
 * elsewhere in the instance (RFC 1812 2.2.7). Ties go to the higher preference.
 */
export function selectSource(
  instance: RoutingInstance,
  destination: Address,
  outgoing?: InterfaceFamily,
): Address | undefined {
  const candidates = outgoing?.addresses.length
    ? outgoing.addresses
    : [...instance.users]
        .filter((iff) => iff.isUp && iff.type.name === destination.family)
        .flatMap((iff) => iff.addresses.filter((ifa) => !ifa.local.isLinkLocal));
  const [best] = candidates.toSorted(
    (a, b) =>
      unsuitability(a, destination) - unsuitability(b, destination) || b.preference - a.preference,
  );
  return best?.local;
}
