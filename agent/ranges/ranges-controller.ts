import { DeclaredRanges } from '../resources/kinds/declared-ranges.js';
import { Node } from '../resources/kinds/node.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { findRanges } from './find-ranges.js';

const KEY = 'ranges';

type Parts = Pick<NodeRouter, 'config' | 'resources' | 'site' | 'reconciler' | 'log'>;

/**
 * Keeps the discovered ranges in the router's configuration. It runs before every other
 * controller, so none meets a Node whose podCIDR the ranges do not yet fence in.
 */
export class RangesController implements Controller {
  readonly name = 'discovery of';

  constructor(
    private readonly router: Parts,
    mark: Mark,
  ) {
    router.resources.onChange(DeclaredRanges, () => mark(KEY));
    router.resources.onChange(Node, (_, current, previous) => {
      if (current?.spec.podCIDRs.join() !== previous?.spec.podCIDRs.join()) mark(KEY);
    });
  }

  keys(): string[] {
    return [KEY];
  }

  reconcile(): void {
    const { config, resources, site, reconciler, log } = this.router;
    if (!config.discovery) return;
    const ownBlocks = site?.blocks.map(({ prefix }) => prefix);
    const found = findRanges(config.discovery.given, resources.store, ownBlocks);
    const changed = (['clusterRanges', 'serviceRanges'] as const).filter(
      (field) => found[field].join() !== config[field].join(),
    );
    if (changed.length === 0) return;
    for (const field of changed) config[field] = found[field];
    const [pods, services] = [config.clusterRanges, config.serviceRanges].map(
      (ranges) => ranges.join(', ') || 'none',
    );
    log.info(`the cluster's pod ranges are ${pods}; its Service ranges are ${services}`);
    reconciler.reconcileAll();
  }
}
