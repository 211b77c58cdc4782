import { isDeepStrictEqual } from 'node:util';
import type { Problem } from '../../cluster/cluster.js';
import { InterfaceDevice } from '../../resources/kinds/interface-device.js';
import { Node } from '../../resources/kinds/node.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import type { NodeRouter } from '../../router/node-router.js';
import type { Controller, Mark } from '../../router/reconciler.js';
import { buildDevice, setMembers } from '../build-device.js';
import { attempt } from '../refusal.js';
import { bySeniority, isForThisNode, objectionToDevice } from '../rules.js';
import { alive, type BuiltDevice, type Outcome } from '../uplinks.js';

/** The kernel says nothing when a program opens a tap that is down, or a link gives up an address. */
const LOOK_AGAIN_MS: Partial<Record<string, number>> = { TapClosed: 500, PrimaryInterface: 10_000 };

/** Makes an ifd of each InterfaceDevice that is for this node, and reports on all. The key is its name. */
export class DevicesController implements Controller {
  readonly name = 'InterfaceDevice';
  private readonly waiting = new Set<string>();

  constructor(
    private readonly router: NodeRouter,
    private readonly mark: Mark,
  ) {
    const { resources, events, kernel, config, uplinks } = router;
    const markWith = (index: 'hostInterface' | 'member' | 'instance', value: string): void => {
      for (const { metadata } of router.store.find(InterfaceDevice, index, value))
        mark(metadata.name);
    };
    const markWhere = (concerns: (outcome: Outcome<BuiltDevice>) => unknown): void => {
      for (const [name, outcome] of uplinks.devices) if (concerns(outcome)) mark(name);
    };
    resources.onChange(InterfaceDevice, (name) => {
      mark(name);
      markWith('member', name);
    });
    resources.onChange(Node, (name) => name === config.nodeName && this.keys().forEach(mark));
    resources.onChange(RoutingInstance, (name) => markWith('instance', name));
    events.on('instance', (name) => markWith('instance', name));
    events.on('device', (name) => markWith('member', name));
    // Whatever has gone may have been in the way of one that was refused.
    for (const event of ['device', 'logicalInterface'] as const) {
      events.on(event, () => markWhere(({ problem }) => problem));
    }
    kernel.uplinks.watch((link) => {
      if (link === undefined) return this.keys().forEach(mark);
      markWith('hostInterface', link);
      markWhere(({ built }) => built?.object.spec.hostInterface === link);
    });
  }

  keys(): string[] {
    return this.router.store.list(InterfaceDevice).map(({ metadata }) => metadata.name);
  }

  reconcile(name: string): void {
    const { router } = this;
    const { store, uplinks, instances, events, cluster } = router;
    const object = store.get(InterfaceDevice, name);
    const former = uplinks.devices.get(name);
    const objection = object && objectionToDevice(object, router);
    let outcome: Outcome<BuiltDevice> = {};
    const isWanted = object !== undefined && isForThisNode(object.spec, router);
    const bridges = isWanted
      ? [object, former?.built?.object].flatMap((it) => it?.spec.bridge ?? [])
      : [];
    instances.demand(`${this.name} ${name}`, [...new Set(bridges)]);
    if (isWanted) {
      outcome = this.build(object, alive(former), objection);
    } else {
      former?.built?.parent.remove();
    }
    if (object) uplinks.devices.set(name, outcome);
    else uplinks.devices.delete(name);

    const isSame = former?.built?.parent === outcome.built?.parent;
    if (!former || !isSame || !isDeepStrictEqual(former.problem, outcome.problem)) {
      events.emit('device', name);
    }
    this.lookAgain(name, outcome.problem);
    const verdict = objection ? { cluster: objection } : { node: outcome.problem };
    if (object) cluster?.reporter.report(InterfaceDevice, object, verdict);
  }

  private build(
    object: InterfaceDevice,
    former: BuiltDevice | undefined,
    objection: Problem | undefined,
  ): Outcome<BuiltDevice> {
    const { router } = this;
    let built = former;
    const tryVersion = (version: InterfaceDevice): Problem | undefined =>
      attempt('Refused', () => {
        built = buildDevice(router, version, alive({ built }));
      });
    if (!former) this.letSeniorsGoFirst(object);
    const refusal = objection ?? tryVersion(object);
    // The version in force must still follow its hardware, and goes if that has gone.
    if (refusal && former && (this.hasLostItsBridge(former) || tryVersion(former.object))) {
      former.parent.remove();
    }
    built = alive({ built });
    return { built, problem: (built && this.health(built, refusal)) ?? refusal };
  }

  private hasLostItsBridge({ object }: BuiltDevice): boolean {
    const { bridge } = object.spec;
    return bridge !== undefined && !this.router.instances.get(bridge);
  }

  private health(built: BuiltDevice, refusal: Problem | undefined): Problem | undefined {
    const { aggregate, object, parent } = built;
    const onChange = (): void => this.mark(object.metadata.name);
    const trouble = aggregate && setMembers(this.router, aggregate, object.spec.members!, onChange);
    const noCarrier = { reason: 'NoCarrier', message: `${parent.name} has no carrier` };
    return refusal ?? trouble ?? (parent.isUp ? undefined : noCarrier);
  }

  /** After a restart nothing is built yet, and the one that was in force must win again. */
  private letSeniorsGoFirst(object: InterfaceDevice): void {
    const { store, uplinks } = this.router;
    const rivals = store.find(InterfaceDevice, 'hostInterface', object.spec.hostInterface ?? '');
    for (const rival of rivals.filter((each) => bySeniority(each, object) < 0).sort(bySeniority)) {
      if (!uplinks.devices.has(rival.metadata.name)) this.reconcile(rival.metadata.name);
    }
  }

  private lookAgain(name: string, problem: Problem | undefined): void {
    const delay = problem && LOOK_AGAIN_MS[problem.reason];
    if (!delay || this.waiting.has(name)) return;
    this.waiting.add(name);
    this.router.stack.clock.after(delay, () => {
      this.waiting.delete(name);
      this.mark(name);
    });
  }
}
