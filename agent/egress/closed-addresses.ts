import { Address, Prefix } from '../../stack/addresses.js';
import { reject } from '../../stack/next-hops/reject.js';
import { Node } from '../resources/kinds/node.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { Rank, type RouteSets } from '../router/route-book.js';
import { type Closure, METADATA_ADDRESSES, OUTSIDE_TABLES } from './ways-out.js';

const METADATA = '/metadata';
/** A node has more addresses than its object lists. Our own, at least, we can see. */
const OWN_INTERFACES = '/interfaces';

/** Fills the outside tables with what they refuse. A key is a Node's name, or one of the above. */
export class ClosedAddressesController implements Controller {
  readonly name = 'closed addresses of';
  private readonly routes: RouteSets;

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    this.routes = router.routes.open(Rank.Boundary);
    router.resources.onChange(Node, mark);
    router.events.on('nodeLinksChanged', () => mark(OWN_INTERFACES));
    router.events.on('instance', (name) => OUTSIDE_TABLES.has(name) && this.keys().forEach(mark));
  }

  keys(): string[] {
    const nodes = this.router.store.list(Node).map(({ metadata }) => metadata.name);
    return [METADATA, OWN_INTERFACES, ...nodes];
  }

  reconcile(key: string): void {
    const closure: Closure = key === METADATA ? 'Metadata' : 'Nodes';
    const routes = [...OUTSIDE_TABLES].flatMap(([name, closed]) => {
      const instance = this.router.instances.get(name)?.routing;
      if (!instance || !closed.includes(closure)) return [];
      const nextHop = reject('prohibited');
      return this.addressesOf(key).map((prefix) => ({ instance, prefix, nextHop }));
    });
    this.routes.set(key, routes);
  }

  private addressesOf(key: string): readonly Prefix[] {
    const { store, kernel } = this.router;
    if (key === METADATA) return METADATA_ADDRESSES;
    if (key === OWN_INTERFACES) return kernel.nodeAddresses().map((each) => new Prefix(each));
    const listed = store.get(Node, key)?.status.addresses ?? [];
    return listed.map(({ address }) => new Prefix(Address.parse(address)));
  }
}
