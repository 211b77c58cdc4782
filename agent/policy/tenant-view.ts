import { type Address, Prefix } from '../../stack/addresses.js';
import { crossingsFrom } from '../peering/peering-rules.js';
import { instanceId, RoutingInstance } from '../resources/kinds/routing-instance.js';
import { StaticRoute } from '../resources/kinds/static-route.js';
import { subnetsOf } from '../router/address-plan.js';
import type { World } from '../router/static-route-rules.js';

/** Instance `from` sends these destinations on into another. */
interface Link {
  readonly from: string;
  readonly prefix: Prefix;
  /** The only sources that get across. Absent, any. */
  readonly sources?: readonly Prefix[];
}

/** An instance whose packets can reach the viewer's pods. */
interface Sender {
  readonly id: string;
  /** The addresses of its pods that can arrive as sources. */
  readonly sources: readonly Prefix[];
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

  constructor(world: World, viewer: string) {
    const ways = waysTo(world, viewer);
    this.senders = [...new Set(ways.map(({ from }) => from))].sort().flatMap((name) => {
      const object = world.store.get(RoutingInstance, name);
      const { subnets } = subnetsOf(object, world.config);
      if (!object || subnets.length === 0) return [];
      const sources = ways
        .filter(({ from }) => from === name)
        .flatMap((way) => way.sources ?? subnets)
        .flatMap((allowed) => subnets.flatMap((subnet) => overlapOf(allowed, subnet) ?? []));
      const links = linksInto(world, name).filter(({ from }) => from === viewer);
      const reached = name === viewer ? subnets : links.map(({ prefix }) => prefix);
      return { id: instanceId(object.metadata), sources: tidy(sources), reached: tidy(reached) };
    });
    this.key = JSON.stringify(this.senders);
  }

  counts(instance: string, address: Address): boolean {
    const has = (prefixes: readonly Prefix[]): boolean =>
      prefixes.some((prefix) => prefix.contains(address));
    const [owner, rival] = this.senders.filter(({ sources }) => has(sources));
    return owner?.id === instance && !rival && has(owner.reached);
  }
}

function linksInto(world: World, name: string): Link[] {
  const routed = world.store
    .find(StaticRoute, 'nextInstance', name)
    .map(({ spec }) => ({ from: spec.routingInstance, prefix: Prefix.parse(spec.prefix) }));
  // A peering works both ways, so each crossing out has its mirror image in.
  const peered = crossingsFrom(name, world).flatMap(({ to, sources, destinations }) =>
    sources.map((prefix) => ({ from: to, prefix, sources: destinations })),
  );
  return [...routed, ...peered];
}

/** Follows links backwards from the addresses of the viewer's pods. The viewer has its ways too. */
function waysTo(world: World, viewer: string): Link[] {
  const podRangesOf = (name: string): Prefix[] => [
    ...world.config.clusterRanges,
    ...subnetsOf(world.store.get(RoutingInstance, name), world.config).subnets,
  ];
  const ways = new Map<string, Link>();
  const note = (way: Link): void => void ways.set(JSON.stringify(way), way);
  for (const prefix of podRangesOf(viewer)) note({ from: viewer, prefix });
  // Iterating a Map also visits the keys that are added meanwhile.
  for (const way of ways.values()) {
    for (const { from, prefix, sources } of linksInto(world, way.from)) {
      const common = overlapOf(prefix, way.prefix);
      if (!common) continue;
      // A shorter route, such as a default, does not lead out of an instance's own ranges.
      const staysHome = podRangesOf(from).some(
        (range) => range.contains(common) && range.length > prefix.length,
      );
      if (!staysHome) note({ from, prefix: common, sources: way.sources ?? sources });
    }
  }
  return [...ways.values()];
}

function overlapOf(a: Prefix, b: Prefix): Prefix | undefined {
  if (a.contains(b)) return b;
  return b.contains(a) ? a : undefined;
}

function tidy(prefixes: readonly Prefix[]): Prefix[] {
  return [...new Set(prefixes.map(String))].sort().map((text) => Prefix.parse(text));
}
