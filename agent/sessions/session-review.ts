import type { Address, Prefix } from '../../stack/addresses.js';
import type { RoutingInstance } from '../../stack/routes/instances.js';
import type { SessionDescription, Sessions } from '../../stack/sessions/sessions.js';
import type { PodPort } from '../router/controllers/pods.js';
import type { NodeRouter } from '../router/node-router.js';
import type { Controller, Mark } from '../router/reconciler.js';
import { isJustified } from './justification.js';

const REVIEW = 'sessions';
/** Beyond this many, it is quicker to judge every session than to see which are concerned. */
const FEW_PREFIXES = 32;

/** An address that a pod has given up. A cluster address is the pod's in every instance. */
interface Vacated {
  readonly address: Address;
  readonly instance?: number;
}

/**
 * Ends the sessions whose access has been withdrawn. It runs after the controllers that write
 * routes, so one search of the table serves all their changes, and it never sees half of one.
 */
export class SessionReviewController implements Controller {
  readonly name = 'review of';
  private readonly pods = new Map<string, PodPort>();
  private readonly instances = new Map<string, RoutingInstance>();
  /** Instances that began since the last review. No older session can rest on their routes. */
  private readonly fresh = new Set<RoutingInstance>();
  private readonly ended = new Set<number>();
  private vacated: Vacated[] = [];
  /** Where routes have changed. The first review is of everything that the last process left. */
  private changed: Prefix[] | 'everywhere' = 'everywhere';

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    const { events } = router;
    events.on('route', (instance, prefix) => {
      if (this.changed !== 'everywhere' && !this.fresh.has(instance)) this.changed.push(prefix);
      mark(REVIEW);
    });
    events.on('instance', (name) => {
      this.noteInstance(name);
      mark(REVIEW);
    });
    events.on('pod', (device) => {
      this.notePod(device);
      mark(REVIEW);
    });
  }

  keys(): string[] {
    return [REVIEW];
  }

  reconcile(): void {
    const { stack, site } = this.router;
    // Without a site there are no routes yet, and every session would look withdrawn.
    if (!site || !stack.sessions) return;
    for (const index of this.ended) stack.sessions.endIn(index);
    this.endVacated(stack.sessions);
    this.endUnjustified(stack.sessions);
    this.ended.clear();
    this.fresh.clear();
  }

  private noteInstance(name: string): void {
    const [former, current] = [this.instances.get(name), this.router.instances.get(name)?.routing];
    if (former && former !== current) this.ended.add(former.index);
    if (current && current !== former) this.fresh.add(current);
    if (current) this.instances.set(name, current);
    else this.instances.delete(name);
  }

  /** The next pod at an address may have the same routes, but the sessions are not its own. */
  private notePod(device: string): void {
    const [former, current] = [this.pods.get(device), this.router.pods.get(device)];
    if (current) this.pods.set(device, current);
    else this.pods.delete(device);
    if (!former) return;
    const kept = current ? [...current.clusterAddresses, ...current.tenantAddresses] : [];
    const isGone = (address: Address): boolean => !kept.some((each) => each.equals(address));
    const instance = former.instance.routing.index;
    this.vacated.push(
      ...former.clusterAddresses.filter(isGone).map((address) => ({ address })),
      ...former.tenantAddresses.filter(isGone).map((address) => ({ address, instance })),
    );
  }

  private endVacated(sessions: Sessions): void {
    const { vacated } = this;
    if (vacated.length === 0) return;
    sessions.endInvolving(
      vacated.map(({ address }) => address),
      ({ original, reply }) =>
        [original, reply].some((flow) =>
          vacated.some(
            ({ address, instance = flow.instance }) =>
              instance === flow.instance && address.equals(flow.source),
          ),
        ),
    );
    this.vacated = [];
  }

  private endUnjustified(sessions: Sessions): void {
    const { changed } = this;
    const isWithdrawn = (session: SessionDescription): boolean =>
      !isJustified(this.router.stack, session);
    const prefixes = changed === 'everywhere' ? [] : changed.filter(({ size }) => size > 1n);
    if (changed === 'everywhere' || prefixes.length > FEW_PREFIXES) {
      sessions.end(isWithdrawn);
    } else {
      const addresses = changed.filter(({ size }) => size === 1n).map(({ address }) => address);
      if (addresses.length > 0) sessions.endInvolving(addresses, isWithdrawn);
      if (prefixes.length > 0) sessions.endWithin(prefixes, isWithdrawn);
    }
    this.changed = [];
  }
}
