import { InterfaceDevice } from '../../resources/kinds/interface-device.js';
import type { NodeRouter } from '../../router/node-router.js';
import type { Controller, Mark } from '../../router/reconciler.js';
import { VXLAN_NAME } from '../build-interface.js';
import { alive } from '../uplinks.js';

const KEY = 'uplinks';

/**
 * Gives back the node's interfaces, and deletes the VXLAN devices, that nothing uses. It runs after
 * the controllers that use them, so a restart or a renamed resource disturbs no link.
 */
export class LeftoversController implements Controller {
  readonly name = 'unused';

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    router.resources.onChange(InterfaceDevice, () => mark(KEY));
    router.events.on('device', () => mark(KEY)).on('logicalInterface', () => mark(KEY));
  }

  keys(): string[] {
    return [KEY];
  }

  reconcile(): void {
    const { kernel, stack, uplinks, site } = this.router;
    // Until there is a site, no VXLAN has been adopted.
    for (const name of site ? kernel.linkNames() : []) {
      if (VXLAN_NAME.test(name) && !stack.interfaces.device(name)) kernel.deleteLink(name);
    }
    const inUse = [...uplinks.devices.values()].map(
      (each) => alive(each)?.object.spec.hostInterface,
    );
    for (const name of kernel.uplinks.taken()) {
      if (!inUse.includes(name)) kernel.uplinks.giveBack(name);
    }
  }
}
