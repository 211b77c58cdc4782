import { Prefix } from '../../stack/addresses.js';
import { type Declaration, declarationIn, declare } from '../resources/kinds/declared-ranges.js';
import { Node } from '../resources/kinds/node.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import type { ResourceStore } from '../resources/store.js';
import { type Ranges, subnetsOf } from '../router/address-plan.js';
import { type Discovery, findRanges, type GivenRanges } from './find-ranges.js';

const FIELDS = ['clusterRanges', 'serviceRanges'] as const;

/**
 * Release 0.1.0 saved no ranges, and its chart had these defaults. Where Helm cannot see the running
 * DaemonSet, as under `helm template`, an upgrade from it leaves the agent with no flags.
 */
const OLD_CHART = { pods: '10.244.0.0/16', services: '10.96.0.0/12' };

/** Carries what was discovered from one agent to the next, and from one source to the next. */
export class RangeSuccession implements Discovery {
  /** An agent that is run by hand with `--cluster-cidr` alone has always been allowed to start. */
  readonly needsServiceRange: boolean;
  /** Holds the latest declaration. */
  private latest?: ResourceStore;
  /** What an agent that is still forwarding is taken to use, if it saved nothing. */
  private assumed?: Ranges;

  constructor(
    readonly given: GivenRanges,
    private readonly isInPod: boolean,
  ) {
    this.needsServiceRange = isInPod || !given.clusterRanges;
  }

  /** Takes the saved resources. Returns whether their ranges are certain enough to forward with. */
  inherit(saved: ResourceStore, hasPredecessor: boolean): boolean {
    this.latest = saved;
    const missing = FIELDS.filter((field) => !this.given[field]);
    if (missing.length > 0 && !declarationIn(saved)) {
      declare(saved, this.isInPod ? oldChartRanges(saved) : { serviceRanges: [] });
      if (this.isInPod && hasPredecessor) this.assumed = findRanges(this.given, saved);
    }
    return !this.assumed && missing.every((field) => declarationIn(saved)![field]);
  }

  /** The ranges that a source must discover, with what is known of each. */
  wanted(): Declaration {
    const known = this.latest && declarationIn(this.latest);
    const missing = FIELDS.filter((field) => !this.given[field]);
    return Object.fromEntries(missing.map((field) => [field, known?.[field] ?? []]));
  }

  /** Takes a source's store, before anything acts on it. Throws if an upgrade would harm pods. */
  accept(store: ResourceStore): void {
    const harm = this.assumed && harmOfMoving(store, this.assumed, findRanges(this.given, store));
    if (harm) {
      const mend = 'set clusterCIDRs and serviceCIDRs to what the running agents use';
      throw new Error(`not taking over, since pods would lose addresses: ${harm}; ${mend}`);
    }
    this.assumed = undefined;
    this.latest = store;
  }
}

function oldChartRanges(saved: ResourceStore): Declaration {
  const pods = Prefix.parse(OLD_CHART.pods);
  const fits = saved
    .list(Node)
    .every(({ spec }) => spec.podCIDRs.every((text) => pods.contains(Prefix.parse(text))));
  return {
    clusterRanges: fits ? [OLD_CHART.pods] : undefined,
    serviceRanges: [OLD_CHART.services],
  };
}

function harmOfMoving(store: ResourceStore, from: Ranges, to: Ranges): string | undefined {
  for (const instance of store.list(RoutingInstance)) {
    const [before, after] = [from, to].map((ranges) => subnetsOf(instance, ranges));
    const isKept = (subnet: Prefix): boolean => after.subnets.some((each) => each.equals(subnet));
    if (before.subnets.every(isKept)) continue;
    return `in routing instance ${instance.metadata.name}, ${after.objection}`;
  }
  return undefined;
}
