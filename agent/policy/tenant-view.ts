import { type Address, Prefix } from '../../stack/addresses.js';
import { instanceId, RoutingInstance } from '../resources/kinds/routing-instance.js';
import { StaticRoute } from '../resources/kinds/static-route.js';
import type { ResourceStore } from '../resources/store.js';
import { type Ranges, subnetsOf } from '../router/address-plan.js';

/** Instance `from` sends these destinations on into another. */
interface Link {
  readonly from: string;
  readonly prefix: Prefix;
}

/** An instance whose packets can reach the viewer's pods. */
interface Sender {
  readonly id?: string;
  readonly subnets: readonly Prefix[];
  /** The destinations that the viewer sends there. */
  readonly reached: readonly Prefix[];
}

/**
 * Which tenant addresses name one pod, as the pods of one instance see them. A filter sees bare
 * addresses, so one that two senders could both have names neither's pod.
 */
export class TenantView {
  /** Equal for views that count the same addresses. */
  readonly key: string;
  private readonly senders: readonly Sender[];

  constructor(store: ResourceStore, ranges: Ranges, viewer: string) {
    const senders = [...sendersTo(store, ranges, viewer)].sort().map((name) => {
      const object = store.get(RoutingInstance, name);
      const { subnets } = subnetsOf(object, ranges);
      const links = linksInto(store, name).filter(({ from }) => from === viewer);
      const reached = name === viewer ? subnets : links.map(({ prefix }) => prefix);
      return { id: object && instanceId(object.metadata), subnets, reached };
    });
    this.senders = senders.filter(({ subnets }) => subnets.length > 0);
    this.key = JSON.stringify(this.senders);
  }

  counts(instance: string, address: Address): boolean {
    const has = (prefixes: readonly Prefix[]): boolean =>
      prefixes.some((prefix) => prefix.contains(address));
    const [owner, rival] = this.senders.filter(({ subnets }) => has(subnets));
    return owner?.id === instance && !rival && has(owner.reached);
  }
}

function linksInto(store: ResourceStore, name: string): Link[] {
  return store
    .find(StaticRoute, 'nextInstance', name)
    .map(({ spec }) => ({ from: spec.routingInstance, prefix: Prefix.parse(spec.prefix) }));
}

/** Follows links backwards from the addresses of the viewer's pods. The viewer is a sender too. */
function sendersTo(store: ResourceStore, ranges: Ranges, viewer: string): Set<string> {
  const podRangesOf = (name: string): Prefix[] => [
    ...ranges.clusterRanges,
    ...subnetsOf(store.get(RoutingInstance, name), ranges).subnets,
  ];
  const ways = new Map<string, Link>();
  const note = (from: string, prefix: Prefix): void =>
    void ways.set(`${from} ${prefix.toString()}`, { from, prefix });
  for (const prefix of podRangesOf(viewer)) note(viewer, prefix);
  // Iterating a Map also visits the keys that are added meanwhile.
  for (const way of ways.values()) {
    for (const { from, prefix } of linksInto(store, way.from)) {
      if (!prefix.overlaps(way.prefix)) continue;
      const common = prefix.length > way.prefix.length ? prefix : way.prefix;
      // A shorter route, such as a default, does not lead out of an instance's own ranges.
      const staysHome = podRangesOf(from).some(
        (range) => range.contains(common) && range.length > prefix.length,
      );
      if (!staysHome) note(from, common);
    }
  }
  return new Set([...ways.values()].map(({ from }) => from));
}
