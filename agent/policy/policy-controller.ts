import type { Filter, FilterRule } from '../../stack/filters/filter.js';
import type { FilterPoint } from '../../stack/filters/guards.js';
import type { InterfaceFamily } from '../../stack/interfaces/family.js';
import type { AttachedDevice } from '../attachments/attachment.js';
import { keyOf } from '../resources/kind.js';
import { InstancePeering } from '../resources/kinds/instance-peering.js';
import { NetworkPolicy } from '../resources/kinds/network-policy.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import { StaticRoute } from '../resources/kinds/static-route.js';
import { isPodDeleted } from '../router/deletion.js';
import type { NodeRouter } from '../router/node-router.js';
import { warnAboutPod } from '../router/pod-report.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { Compiler } from './compiler.js';
import { Lease } from './peer-sets.js';
import { namespaceOf } from './pod-directory.js';
import { type Direction, DIRECTIONS, type Selection, selectionOf } from './selection.js';
import { TenantView } from './tenant-view.js';

const POLICY_LAYER = 'NetworkPolicy';

/** Directions are the stack's: what a pod receives is output. */
const POINTS: Record<Direction, FilterPoint> = { Ingress: 'output', Egress: 'input' };

/** Puts NetworkPolicy on each local pod as filters. The key is the name of its device. */
export class PolicyController implements Controller {
  readonly name = 'NetworkPolicy on';
  private readonly leases = new Map<string, Lease>();

  constructor(
    private readonly router: NodeRouter,
    private readonly mark: Mark,
  ) {
    const { resources, events, directory, pods } = router;
    const markAll = (): void => [...pods.keys()].forEach(mark);
    directory.onChange((key) => directory.devicesOf(key).forEach(mark));
    resources.onChange(NetworkPolicy, (key) => {
      const namespace = namespaceOf(key);
      for (const [device, pod] of pods)
        if (pod.attachment.pod?.namespace === namespace) mark(device);
    });
    resources.onRefusalsChange(NetworkPolicy, markAll);
    // These decide which tenant addresses count.
    resources.onChange(RoutingInstance, markAll);
    resources.onChange(InstancePeering, markAll);
    resources.onChange(StaticRoute, (_, ...versions) => {
      if (versions.some((route) => route?.spec.nextHop.routingInstance)) markAll();
    });
    events.on('pod', mark).on('nodeAddressesChanged', markAll);
    // The real filters at once. A stopgap that denied would stall the flows that outlive a restart.
    events.on('podFamily', (attached, iff) => this.enforce(attached, [iff, ...iff.ifl.families()]));
  }

  keys(): Iterable<string> {
    return this.router.pods.keys();
  }

  reconcile(device: string): void {
    const pod = this.router.pods.get(device);
    if (!pod) return this.renewLease(device, undefined);
    const problems = this.enforce(pod, [...pod.port.ifl.families()]);
    if (problems.length === 0 || isPodDeleted(this.router, pod.attachment.pod!)) return;
    const problem = { reason: 'PolicyFailsClosed', message: problems.join('; ') };
    warnAboutPod(this.router, pod.attachment.pod!, problem);
    throw new Error(problem.message);
  }

  /** Returns why it denies more than the policies may mean to. */
  private enforce({ attachment, podInterface }: AttachedDevice, iffs: InterfaceFamily[]): string[] {
    const { pod } = attachment;
    if (!pod) return [];
    const { store, directory, peerSets, instances, kernel, site, config } = this.router;
    const device = podInterface.stackName;
    const identity = directory.identityOf(keyOf(pod), pod.uid);
    const lease = new Lease(() => this.mark(device));
    const view = new TenantView(this.router, podInterface.routingInstance.name);
    const compiler = new Compiler(peerSets, lease, view, identity, {
      hostInstance: instances.host.index,
      addresses: [...site!.blocks.map(({ host }) => host), ...kernel.nodeAddresses()],
      clusterRanges: config.clusterRanges,
    });
    try {
      return DIRECTIONS.flatMap((direction) => {
        const selection = selectionOf(store, pod.namespace, identity, direction);
        return this.filter(iffs, direction, selection, compiler).map(
          (cause) => `${direction.toLowerCase()} of pod ${keyOf(pod)} fails closed: ${cause}`,
        );
      });
    } finally {
      this.renewLease(device, lease);
    }
  }

  private filter(
    iffs: readonly InterfaceFamily[],
    direction: Direction,
    { policies, doubts }: Selection,
    compiler: Compiler,
  ): string[] {
    if (policies.length + doubts.length === 0) {
      install(iffs, direction, undefined);
      return [];
    }
    const names = policies.map(({ metadata }) => keyOf(metadata));
    const causes = new Set(doubts);
    const probes = (): FilterRule[] => (direction === 'Ingress' ? compiler.nodeRules() : []);
    const put = (rules: FilterRule[]): void => {
      const name = [...names, ...causes].join(', ');
      install(iffs, direction, { name, rules, otherwise: 'deny' });
    };
    // Each needs less room than the one before.
    for (const rules of [() => [...probes(), ...compiler.rules(policies, direction)], probes]) {
      try {
        put(rules());
        return [...causes];
      } catch (error) {
        causes.add((error as Error).message);
      }
    }
    put([]);
    return [...causes];
  }

  private renewLease(device: string, lease: Lease | undefined): void {
    this.leases.get(device)?.end();
    if (lease) this.leases.set(device, lease);
    else this.leases.delete(device);
  }
}

/** Leaves an equal filter alone, since each change has every session judged again. */
function install(iffs: readonly InterfaceFamily[], direction: Direction, filter?: Filter): void {
  for (const { guards } of iffs) {
    const present = guards.filters(POINTS[direction]).get(POLICY_LAYER);
    if (!isSameFilter(present, filter)) guards.setFilter(POINTS[direction], filter, POLICY_LAYER);
  }
}

function isSameFilter(a?: Filter, b?: Filter): boolean {
  if (!a || !b) return a === b;
  return (
    a.name === b.name &&
    a.rules.length === b.rules.length &&
    a.rules.every((rule, position) => isSameRule(rule, b.rules[position]))
  );
}

function isSameRule(a: FilterRule, b: FilterRule): boolean {
  const fields = [
    'name',
    'protocol',
    'source',
    'destination',
    'notFrom',
    'unambiguous',
    'onlyFrom',
  ] as const;
  return fields.every((field) => a[field] === b[field]) && a.ports?.join() === b.ports?.join();
}
