import { Node } from '../resources/kinds/node.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { macFor } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { multicastOf } from './instance-controller.js';

/**
 * Makes each other node a multicast peer on an instance's tunnel, so that a group goes only to the
 * nodes that have reported a listener. The key is "INSTANCE NODE".
 */
export class MulticastPeerController implements Controller {
  readonly name = 'multicast peer';

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    const markInstance = (instance: string): void => this.keysOf(instance).forEach(mark);
    router.resources.onChange(Node, (node, current, previous) => {
      if (current && previous) return;
      for (const instance of router.tunnels.keys()) mark(`${instance} ${node}`);
    });
    router.resources.onChange(RoutingInstance, (name, _, previous) => {
      if (!previous?.spec.multicast) markInstance(name);
    });
    router.events.on('tunnel', markInstance);
  }

  keys(): string[] {
    return [...this.router.tunnels.keys()].flatMap((instance) => this.keysOf(instance));
  }

  reconcile(key: string): void {
    const { tunnels, store, config } = this.router;
    const [instance, node] = key.split(' ');
    const multicast = multicastOf(this.router, instance);
    if (!multicast || node === config.nodeName) return;
    for (const iff of tunnels.get(instance)?.ifl.families() ?? []) {
      if (store.get(Node, node)) multicast.attach(iff, macFor(node));
      else multicast.detach(iff, macFor(node));
    }
  }

  private keysOf(instance: string): string[] {
    const { store } = this.router;
    if (!store.get(RoutingInstance, instance)?.spec.multicast) return [];
    return store.list(Node).map(({ metadata }) => `${instance} ${metadata.name}`);
  }
}
