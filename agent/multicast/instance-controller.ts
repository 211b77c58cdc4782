import { IP_FAMILIES } from '../../stack/addresses.js';
import type { MulticastRouter } from '../../stack/protocols/multicast/router.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';

/** The multicast router of an instance that is active here, and that asks for one. */
export function multicastOf(router: NodeRouter, name: string): MulticastRouter | undefined {
  const active = router.instances.get(name);
  const isWanted = active && router.store.get(RoutingInstance, name)?.spec.multicast;
  return isWanted ? router.stack.multicast.enable(active.routing) : undefined;
}

/** Switches an instance's multicast on or off, and attaches its pods. The key is its name. */
export class MulticastController implements Controller {
  readonly name = 'multicast in';

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    router.resources.onChange(RoutingInstance, mark);
    router.events.on('instance', mark).on('pod', (device) => {
      // The iffs of a pod that has gone, or moved, detach themselves.
      const pod = router.pods.get(device);
      if (pod) mark(pod.instance.name);
    });
  }

  keys(): Iterable<string> {
    return this.router.instances.names();
  }

  reconcile(name: string): void {
    const { instances, pods, stack } = this.router;
    const instance = instances.get(name)?.routing;
    if (!instance) return;
    const multicast = multicastOf(this.router, name);
    if (!multicast) return stack.multicast.disable(instance);
    for (const { port } of pods.values()) {
      for (const family of IP_FAMILIES) {
        const iff = port.ifl.family(family);
        if (iff?.instance === instance) multicast.attach(iff);
      }
    }
  }
}
