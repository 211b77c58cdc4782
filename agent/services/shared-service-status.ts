import type { Problem } from '../cluster/cluster.js';
import { keyOf } from '../resources/kind.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { Service } from '../resources/kinds/service.js';
import { SharedService } from '../resources/kinds/shared-service.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { unknownInstanceAmong } from '../router/static-route-rules.js';

/** Reports on every SharedService. The key is its name. */
export class SharedServiceStatusController implements Controller {
  readonly name = 'status of SharedService';

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    const markBy = (index: 'service' | 'instance') => (key: string) => {
      for (const { metadata } of router.store.find(SharedService, index, key)) mark(metadata.name);
    };
    router.resources.onChange(SharedService, mark);
    router.resources.onChange(Service, markBy('service'));
    router.resources.onChange(RoutingInstance, markBy('instance'));
  }

  keys(): string[] {
    return this.router.store.list(SharedService).map(({ metadata }) => metadata.name);
  }

  reconcile(name: string): void {
    const { store, cluster } = this.router;
    const share = store.get(SharedService, name);
    if (share) cluster?.reporter.report(SharedService, share, { cluster: this.problemOf(share) });
  }

  private problemOf({ spec }: SharedService): Problem | undefined {
    const { store } = this.router;
    const key = keyOf(spec.service);
    const service = store.get(Service, key);
    if (!service) return { reason: 'UnknownService', message: `there is no Service ${key}` };
    if (service.spec.clusterIPs.length === 0) {
      return { reason: 'NoClusterIP', message: `Service ${key} has no cluster IP to share` };
    }
    return unknownInstanceAmong(store, spec.routingInstances);
  }
}
