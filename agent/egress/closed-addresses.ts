import { Address, Prefix } from '../../stack/addresses.js';
import { reject } from '../../stack/next-hops/reject.js';
import { Node } from '../resources/kinds/node.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { Rank, type RouteSets } from '../router/route-book.js';
import { OUTSIDE_WITHOUT_NODES } from './ways-out.js';

/** A node has more addresses than its object lists. Our own, at least, we can see. */
const OWN_INTERFACES = '/interfaces';

/** Makes one outside table refuse the nodes. A key is a Node's name, or the one above. */
export class ClosedAddressesController implements Controller {
  readonly name = 'closed addresses of';
  private readonly routes: RouteSets;

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    this.routes = router.routes.open(Rank.Boundary);
    router.resources.onChange(Node, mark);
    router.events.on('nodeAddressesChanged', () => mark(OWN_INTERFACES));
    router.events.on(
      'instance',
      (name) => name === OUTSIDE_WITHOUT_NODES && this.keys().forEach(mark),
    );
  }

  keys(): string[] {
    const nodes = this.router.store.list(Node).map(({ metadata }) => metadata.name);
    return [OWN_INTERFACES, ...nodes];
  }

  reconcile(key: string): void {
    const instance = this.router.instances.get(OUTSIDE_WITHOUT_NODES)?.routing;
    if (!instance) return this.routes.set(key, []);
    const nextHop = reject('prohibited');
    this.routes.set(
      key,
      this.addressesOf(key).map((address) => ({ instance, prefix: new Prefix(address), nextHop })),
    );
  }

  private addressesOf(key: string): readonly Address[] {
    const { store, kernel } = this.router;
    if (key === OWN_INTERFACES) return kernel.nodeAddresses();
    const listed = store.get(Node, key)?.status.addresses ?? [];
    return listed.map(({ address }) => Address.parse(address));
  }
}
