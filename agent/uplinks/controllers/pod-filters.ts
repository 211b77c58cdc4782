import type { InterfaceFamily } from '../../../stack/interfaces/family.js';
import type { AttachedDevice } from '../../attachments/attachment.js';
import { keyOf } from '../../resources/kind.js';
import { LogicalInterface } from '../../resources/kinds/logical-interface.js';
import { Node } from '../../resources/kinds/node.js';
import { Pod } from '../../resources/kinds/pod.js';
import type { NodeRouter } from '../../router/node-router.js';
import type { Controller, Mark } from '../../router/reconciler.js';
import { setFilters } from '../filters.js';
import { governing, grantOf } from '../pod-selection.js';

/** Gives pods the filters of the LogicalInterfaces that select them. The key is the pod's device. */
export class PodFiltersController implements Controller {
  readonly name = 'LogicalInterface filters of';

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    const { resources, events, pods, config } = router;
    const markAll = (): void => [...pods.keys()].forEach(mark);
    resources.onChange(LogicalInterface, (_, current, previous) => {
      if (current?.spec.pods ?? previous?.spec.pods) markAll();
    });
    resources.onChange(Node, (name) => name === config.nodeName && markAll());
    resources.onChange(Pod, (key, current) => {
      if (!current || (current.spec.nodeName ?? config.nodeName) !== config.nodeName) return;
      for (const [name, { attachment }] of pods) {
        if (attachment.pod && keyOf(attachment.pod) === key) mark(name);
      }
    });
    events.on('podFamily', (attached, iff) => this.filter(attached, iff));
  }

  keys(): Iterable<string> {
    return this.router.pods.keys();
  }

  reconcile(device: string): void {
    const { pods, store, cluster } = this.router;
    const pod = pods.get(device);
    if (!pod?.attachment.pod) return;
    // A pod whose object has gone, and its labels with it, keeps its filters for as long as it runs.
    if (cluster?.source.absenceIsAuthoritative && !store.get(Pod, keyOf(pod.attachment.pod)))
      return;
    for (const iff of pod.port.ifl.families()) this.filter(pod, iff);
  }

  private filter(attached: AttachedDevice, iff: InterfaceFamily): void {
    const { router } = this;
    const objects = attached.podInterface.grantedBy
      ? [grantOf(router, attached) ?? []].flat()
      : governing(router, attached.attachment.pod);
    const family = iff.type.name === 'ipv4' ? 'ipv4' : 'ipv6';
    const rules = objects.flatMap(({ metadata, spec }) =>
      (spec.families?.[family]?.filters ?? []).map((rule) => ({ ...rule, name: metadata.name })),
    );
    setFilters(iff, rules);
  }
}
