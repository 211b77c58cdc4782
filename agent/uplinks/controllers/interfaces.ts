import { isDeepStrictEqual } from 'node:util';
import type { Problem } from '../../cluster/cluster.js';
import { InterfaceDevice } from '../../resources/kinds/interface-device.js';
import { instancesOf, linkOf, LogicalInterface } from '../../resources/kinds/logical-interface.js';
import { Node } from '../../resources/kinds/node.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import type { NodeRouter } from '../../router/node-router.js';
import type { Controller, Mark } from '../../router/reconciler.js';
import { buildInterface } from '../build-interface.js';
import { holderOf } from '../families.js';
import { attempt, Refusal } from '../refusal.js';
import { bySeniority, isForThisNode, objectionToInterface } from '../rules.js';
import { alive, type BuiltInterface, type Carrier, type Outcome } from '../uplinks.js';

/** Makes an ifl of each LogicalInterface that is for this node, and reports on all. The key is its name. */
export class InterfacesController implements Controller {
  readonly name = 'LogicalInterface';
  /** Who has each link, as `linkOf` names it. */
  private readonly holders = new Map<string, string>();
  private readonly refused = new Set<string>();

  constructor(
    private readonly router: NodeRouter,
    private readonly mark: Mark,
  ) {
    const { resources, events, config } = router;
    const markWith = (index: 'parent' | 'instance' | 'secret') => (value: string) => {
      for (const { metadata } of router.store.find(LogicalInterface, index, value))
        mark(metadata.name);
    };
    resources.onChange(LogicalInterface, (name) => {
      mark(name);
      markWith('parent')(name);
    });
    resources.onChange(InterfaceDevice, markWith('parent'));
    resources.onChange(RoutingInstance, markWith('instance'));
    resources.onChange(Node, (name, current, previous) => {
      const isRelabelled = !isDeepStrictEqual(current?.metadata.labels, previous?.metadata.labels);
      if (name === config.nodeName && isRelabelled) this.keys().forEach(mark);
    });
    events.on('instance', markWith('instance')).on('secret', markWith('secret'));
    for (const event of ['device', 'logicalInterface'] as const) {
      events.on(event, markWith('parent'));
      // Whatever has gone may have been in the way of one that was refused.
      events.on(event, () => this.retryRefused());
    }
  }

  keys(): string[] {
    return this.router.store.list(LogicalInterface).map(({ metadata }) => metadata.name);
  }

  reconcile(name: string): void {
    const { router } = this;
    const { store, uplinks, instances, events, cluster } = router;
    const object = store.get(LogicalInterface, name);
    const former = uplinks.interfaces.get(name);
    const objection = object && objectionToInterface(object, router);
    let outcome: Outcome<BuiltInterface> = {};
    this.refused.delete(name);
    if (object && !object.spec.pods && isForThisNode(object.spec, router)) {
      outcome = objection
        ? { built: alive(former), problem: objection }
        : this.build(object, alive(former));
    }
    const { built, problem } = outcome;
    if (!built) former?.built?.root.remove();
    // If a refusal let its instances end, that would only have it tried again, and again.
    if (!this.refused.has(name))
      instances.demand(holderOf(name), built ? instancesOf(built.object) : []);
    if (object) uplinks.interfaces.set(name, outcome);
    else uplinks.interfaces.delete(name);
    if (built) this.holders.set(linkOf(built.object), name);
    else if (former?.built) this.release(former.built);

    const isSame =
      former?.built?.parent === built?.parent && former?.built?.object === built?.object;
    if (!former || !isSame || !isDeepStrictEqual(former.problem, problem)) {
      events.emit('logicalInterface', name);
    }
    const verdict = objection ? { cluster: objection } : { node: problem };
    if (object) cluster?.reporter.report(LogicalInterface, object, verdict);
  }

  private build(
    object: LogicalInterface,
    former: BuiltInterface | undefined,
  ): Outcome<BuiltInterface> {
    const { router } = this;
    const { name } = object.metadata;
    const parent = this.parentOf(object);
    const carrier = alive(parent);
    if (object.spec.parent && !carrier) {
      if (!parent?.problem) return {};
      const message = `${object.spec.parent}: ${parent.problem.message}`;
      return { built: former, problem: { reason: 'ParentNotReady', message } };
    }
    let built = former;
    const refusal = attempt('ParentRefused', () => {
      this.ensureLinkIsFree(object);
      built = buildInterface(router, object, carrier, former);
      built.parent.watcher = (): void => this.mark(name);
    });
    if (refusal) this.refused.add(name);
    built = alive({ built });
    return { built, problem: refusal ?? (built && whyDown(built)) };
  }

  private parentOf({ spec: { parent } }: LogicalInterface): Outcome<Carrier> | undefined {
    const { store, uplinks } = this.router;
    if (parent === undefined) return undefined;
    if (store.get(InterfaceDevice, parent)) return uplinks.devices.get(parent);
    if (!uplinks.interfaces.has(parent)) this.reconcile(parent);
    return uplinks.interfaces.get(parent);
  }

  /** The one in force keeps its link. After a restart none is yet, and the oldest goes first. */
  private ensureLinkIsFree(object: LogicalInterface): void {
    const { store, uplinks } = this.router;
    const link = linkOf(object);
    const incumbent = (): string | undefined => {
      const name = this.holders.get(link);
      const built = name === undefined ? undefined : alive(uplinks.interfaces.get(name));
      return built && linkOf(built.object) === link ? name : undefined;
    };
    const rivals = store.find(LogicalInterface, 'link', link).sort(bySeniority);
    for (const { metadata } of rivals.slice(0, rivals.indexOf(object))) {
      if (incumbent() === undefined) this.reconcile(metadata.name);
    }
    const holder = incumbent();
    if (holder === undefined || holder === object.metadata.name) return;
    throw new Refusal('DuplicateLink', `LogicalInterface ${holder} has ${link}`);
  }

  private release({ object }: BuiltInterface): void {
    if (this.holders.get(linkOf(object)) === object.metadata.name)
      this.holders.delete(linkOf(object));
  }

  private retryRefused(): void {
    for (const name of this.refused) this.mark(name);
    this.refused.clear();
  }
}

function whyDown({ parent: ifl }: BuiltInterface): Problem | undefined {
  if (!ifl.device.isUp) return { reason: 'Down', message: `${ifl.device.name} has no carrier` };
  if (!ifl.isUp) return { reason: 'Down', message: `PPP: ${ifl.control?.state ?? 'down'}` };
  const closed = [...ifl.families()].find((iff) => !iff.isUp);
  return closed && { reason: 'Down', message: `the peer has not agreed to ${closed.type.name}` };
}
