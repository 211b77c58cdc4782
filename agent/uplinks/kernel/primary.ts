import { Address } from '../../../stack/addresses.js';
import type { Link, Netlink } from '../../../stack/linux/netlink/index.js';

/** Why the node may depend on this link for its own network, if it may. */
export function whyPrimary(
  node: Netlink,
  { index, masterIndex }: Link,
  nodeAddresses: readonly string[],
): string | undefined {
  const addresses = node.addresses.list(index).filter(({ global }) => global);
  const own = addresses
    .map(({ address }) => Address.parse(address).toString())
    .find((address) => nodeAddresses.includes(address));
  if (own) return `has the node's address ${own}`;

  const defaults = node.routes
    .list()
    .filter(({ type, destination }) => type === 'unicast' && destination.endsWith('/0'));
  // A multipath route does not say which links it uses, so it may be any that has an address.
  const isUsed = ({ linkIndex }: { linkIndex?: number }): boolean =>
    linkIndex === undefined ? addresses.length > 0 : linkIndex === index;
  if (defaults.some(isUsed)) return "has the node's default route";

  const upper = node.links
    .list()
    .find((other) => other.index === masterIndex || other.lowerIndex === index);
  return upper && `lies beneath the node's ${upper.name}`;
}
