// Path MTU discovery (RFC 1191, RFC 8201). What it learns is a clone route.

import type { Address, IpFamily } from '../addresses.js';
import type { Timer } from '../clock.js';
import { isZoned } from '../next-hops/zone.js';
import { withinPathMtu } from '../next-hops/path-mtu.js';
import type { RoutingInstance } from '../routes/instances.js';
import { pairKey, type RouteKey } from '../routes/route-key.js';
import { FairShare } from '../slow-path/fair-share.js';
import type { Stack } from '../stack.js';
import type { IcmpReport } from './icmp-reports.js';

/** RFC 1191 6.3, RFC 8201 5.3: after this long, a larger size is tried again. */
const LIFETIME_MS: number = 600_000;
const MAX_PATHS: number = 1024;
/** A forged error must not make our packets tiny (RFC 5927 7.1, RFC 8201 4). */
const FLOORS: Readonly<Record<IpFamily, number>> = { ipv4: 552, ipv6: 1280 };

interface NarrowPath {
  readonly name: string;
  readonly instance: RoutingInstance;
  readonly family: IpFamily;
  readonly key: RouteKey;
  readonly mtu: number;
  readonly timer: Timer;
}

function nameOf(instance: RoutingInstance, source: Address, destination: Address): string {
  return [instance.serial, source.words, destination.words].join();
}

/**
 * A clone's key is the destination followed by our own address. So it lies beneath even a host
 * route, and what we forward for others does not meet it.
 */
export class PathMtus {
  private readonly paths: Map<string, NarrowPath> = new Map();
  private readonly budget: FairShare<NarrowPath> = new FairShare(MAX_PATHS, (path) =>
    this.forget(path),
  );

  constructor(private readonly stack: Stack) {}

  /** Infinity if nothing is known against the path. */
  of(instance: RoutingInstance, source: Address, destination: Address): number {
    return this.paths.get(nameOf(instance, source, destination))?.mtu ?? Infinity;
  }

  /** For the owner of the quoted packet, once it believes the report. */
  learn({ instance, interfaceIndex, mtu: reported, quote }: IcmpReport): void {
    const { source, destination } = quote;
    if (reported === undefined || isZoned(destination) || destination.isMulticast) return;
    const { family } = source;
    const mtu = Math.max(reported, FLOORS[family]);
    const name = nameOf(instance, source, destination);
    const known = this.paths.get(name);
    // RFC 1191 3, RFC 8201 4: no message raises the estimate.
    if (mtu >= (known?.mtu ?? 0xffff)) return;
    if (known) this.forget(known);

    const key = pairKey(destination, source);
    this.stack.slowPath.attempt(() =>
      instance.table(family).clones.set(key, (parent) => withinPathMtu(mtu, parent.nextHop.plan)),
    );
    const timer = this.stack.clock.after(LIFETIME_MS, () => this.forget(path));
    const path: NarrowPath = { name, instance, family, key, mtu, timer };
    this.paths.set(name, path);
    this.budget.charge(path, interfaceIndex);
  }

  private forget(path: NarrowPath): void {
    path.timer.cancel();
    this.paths.delete(path.name);
    this.budget.release(path);
    path.instance.table(path.family).clones.delete(path.key);
  }
}
