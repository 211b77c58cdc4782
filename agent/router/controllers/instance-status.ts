import type { Problem } from '../../cluster/cluster.js';
import { Namespace } from '../../resources/kinds/namespace.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { matchesSelector } from '../../resources/label-selector.js';
import { membershipOf } from '../../resources/membership.js';
import { subnetsOf } from '../address-plan.js';
import type { NodeRouter } from '../node-router.js';
import type { Controller, Mark } from '../reconciler.js';

const EVERY_NAMESPACE = '/';

/** Reports on every RoutingInstance. A key is an instance's name, or "/" and a namespace's. */
export class InstanceStatusController implements Controller {
  readonly name = 'status of RoutingInstance';
  /** The namespaces that several instances claim. */
  private readonly contests = new Map<string, { claimants: string[]; message: string }>();

  constructor(
    private readonly router: NodeRouter,
    private readonly mark: Mark,
  ) {
    router.resources.onChange(Namespace, (name, ...versions) => {
      mark(`/${name}`);
      for (const instance of router.store.find(RoutingInstance, 'selects', 'namespaces')) {
        const [is, was] = [0, 1].map((i) => selects(instance, versions[i]));
        if (is !== was) mark(instance.metadata.name);
      }
    });
    router.resources.onChange(RoutingInstance, (name, current, previous) => {
      for (const { spec } of [current, previous].filter((each) => each !== undefined)) {
        if (spec.namespaceSelector) mark(EVERY_NAMESPACE);
        for (const namespace of spec.namespaces) mark(`/${namespace}`);
      }
      mark(name);
    });
  }

  keys(): string[] {
    return this.router.store.list(RoutingInstance).map(({ metadata }) => metadata.name);
  }

  reconcile(key: string): void {
    if (key === EVERY_NAMESPACE) this.markNamespaces();
    else if (key.startsWith('/')) this.judgeNamespace(key.slice(1));
    else this.report(key);
  }

  /** A selector can match any namespace, even one that is only named in another instance's list. */
  private markNamespaces(): void {
    const { store } = this.router;
    const names = [
      ...this.contests.keys(),
      ...store.list(Namespace).map(({ metadata }) => metadata.name),
      ...store.list(RoutingInstance).flatMap(({ spec }) => spec.namespaces),
    ];
    for (const name of names) this.mark(`/${name}`);
  }

  private judgeNamespace(namespace: string): void {
    const { store } = this.router;
    const membership = membershipOf(store, namespace);
    this.contests.get(namespace)?.claimants.forEach(this.mark);
    this.contests.delete(namespace);
    // A selector that asks for a label's absence would go on matching a deleted namespace.
    const isKnown =
      store.get(Namespace, namespace) ?? store.has(RoutingInstance, 'namespace', namespace);
    if (membership.type !== 'contested' || !isKnown) return;
    const claimants = membership.instances.map(({ metadata }) => metadata.name);
    this.contests.set(namespace, { claimants, message: membership.message });
    claimants.forEach(this.mark);
  }

  private report(name: string): void {
    const { store, cluster } = this.router;
    const instance = store.get(RoutingInstance, name);
    if (!instance) return;
    cluster?.reporter.report(RoutingInstance, instance, {
      cluster: this.problemOf(instance),
      namespaces: this.namespacesOf(instance),
    });
  }

  private namespacesOf(instance: RoutingInstance): string[] {
    const candidates = instance.spec.namespaceSelector ? this.router.store.list(Namespace) : [];
    const selected = candidates
      .filter((each) => selects(instance, each))
      .map(({ metadata }) => metadata.name);
    return [...new Set([...instance.spec.namespaces, ...selected])].sort();
  }

  private problemOf(instance: RoutingInstance): Problem | undefined {
    const { objection } = subnetsOf(instance, this.router.config);
    if (objection !== undefined) return { reason: 'SubnetOverlap', message: objection };
    const message = [...this.contests.values()]
      .filter(({ claimants }) => claimants.includes(instance.metadata.name))
      .map((contest) => contest.message)
      .sort()
      .at(0);
    return message === undefined ? undefined : { reason: 'NamespaceContested', message };
  }
}

function selects({ spec }: RoutingInstance, namespace: Namespace | undefined): boolean {
  const { namespaceSelector: selector } = spec;
  return !!selector && !!namespace && matchesSelector(selector, namespace.metadata.labels);
}
