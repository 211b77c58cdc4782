import { claimantOf } from '../../attachments/attachment.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import type { NodeRouter } from '../node-router.js';
import type { Controller, Mark } from '../reconciler.js';

/** Claims a running pod's tenant address again, if its claim has gone. The key is the pod's device. */
export class LostClaimsController implements Controller {
  readonly name = 'claims of';

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    router.events.on('pod', mark);
  }

  keys(): Iterable<string> {
    return this.router.pods.keys();
  }

  async reconcile(device: string): Promise<void> {
    const { pods, store, cluster } = this.router;
    const pod = pods.get(device);
    const instance = pod && store.get(RoutingInstance, pod.instance.name);
    if (!instance || !cluster) return;
    const claimant = claimantOf(pod.attachment, pod.podInterface);
    const { claims } = cluster;
    await Promise.all(
      pod.unclaimed.map((address) => claims.restoreAddress(instance, claimant, address.toString())),
    );
    // The pod's DEL may have come and gone meanwhile.
    if (pod.unclaimed.length > 0 && !this.router.lifecycle.isLive(claimant)) {
      await claims.releaseAddresses(claimant);
    }
  }
}
