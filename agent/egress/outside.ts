import { isDeepStrictEqual } from 'node:util';
import type { Filter } from '../../stack/filters/filter.js';
import type { InterfaceFamily } from '../../stack/interfaces/family.js';
import type { NextHopPlan } from '../../stack/next-hops/next-hop.js';
import { unicast, unicastAs } from '../../stack/next-hops/unicast.js';
import { IpProtocol } from '../../stack/protocols/transport.js';
import { HOST_INSTANCE } from '../router/active-instances.js';
import { LogicalInterface } from '../resources/kinds/logical-interface.js';
import { EGRESS_MAC, EVERYWHERE } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { Rank, type RouteSets } from '../router/route-book.js';
import { tunnelPortsOf } from './tunnels.js';
import { OPEN_OUTSIDE, OUTSIDE_WITHOUT_NODES } from './ways-out.js';

/** The host instance's default routes carry answers to the clients of NodePorts and hostPorts. */
const TABLES = [HOST_INSTANCE, OPEN_OUTSIDE, OUTSIDE_WITHOUT_NODES];

/** A masqueraded packet has a node's address, which is all that a tunnel asks of its peers. */
function noTunnels(ports: readonly number[]): Filter {
  const denial = { name: 'VXLAN', action: 'deny', protocol: IpProtocol.Udp } as const;
  const rules = ports.map((port) => ({ ...denial, ports: [port, port] as const }));
  return { name: 'host link', rules, otherwise: 'allow' };
}

/** The node tells by the station whether a packet comes by way of egress. */
export function toNode(table: string, hostIff: InterfaceFamily): NextHopPlan {
  return table === HOST_INSTANCE ? unicast(hostIff) : unicastAs(hostIff, EGRESS_MAC);
}

const LAYER = 'tunnels';

/** Opens the host link to the world beyond the node, once both its ends are guarded. */
export class OutsideController implements Controller {
  readonly name = 'default routes of';
  private readonly routes: RouteSets;

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    this.routes = router.routes.open(Rank.Egress);
    router.events.on('instance', (name) => TABLES.includes(name) && mark(name));
    router.resources.onChange(LogicalInterface, () => mark(HOST_INSTANCE));
    router.events.on('logicalInterface', () => mark(HOST_INSTANCE));
    router.events.on('hostLink', () => TABLES.forEach(mark));
  }

  keys(): string[] {
    return TABLES;
  }

  reconcile(name: string): void {
    const { instances, hostLink, site, hasNodeTable } = this.router;
    if (!site) return;
    instances.demand(this.name, [OPEN_OUTSIDE]);
    const iffs = site.blocks.flatMap(({ family }) => hostLink?.ifl.family(family) ?? []);
    const filter = noTunnels(tunnelPortsOf(this.router));
    for (const { guards } of iffs) {
      const isInPlace = isDeepStrictEqual(guards.filters('output').get(LAYER), filter);
      if (!isInPlace) guards.setFilter('output', filter, LAYER);
    }
    const instance = instances.get(name)?.routing;
    if (!instance || !hasNodeTable) return this.routes.set(name, []);
    this.routes.set(
      name,
      site.blocks.flatMap(({ family }) => {
        const iff = hostLink?.ifl.family(family);
        return iff ? [{ instance, prefix: EVERYWHERE[family], nextHop: toNode(name, iff) }] : [];
      }),
    );
  }
}
