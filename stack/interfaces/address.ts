import { type Address, parseAddressWithLength, Prefix } from '../addresses.js';
import { ConfigurationError } from '../errors.js';
import { local } from '../next-hops/local.js';
import type { NextHopPlan } from '../next-hops/next-hop.js';
import { resolve } from '../next-hops/resolve.js';
import { unicast } from '../next-hops/unicast.js';
import { isZoned, prefixInZone } from '../next-hops/zone.js';
import type { RouteConfig, RouteType } from '../routes/route.js';
import type { InterfaceFamily } from './family.js';

export interface AddressConfig {
  readonly local: Address;
  /** What lies on the link: the subnet, or the far end of a point-to-point link. */
  readonly destination?: Prefix;
  /** Among addresses that suit a destination equally, the highest is the source. The default is 0. */
  readonly preference?: number;
  /** Its destination route stays in the table for metadata lookups, but does not forward. */
  readonly ignoreDestination?: boolean;
}

function parseConfig(text: string): AddressConfig {
  const { address, length } = parseAddressWithLength(text);
  return { local: address, destination: new Prefix(address, length) };
}

/** The ifa: an address on an iff. Its main effect is the routes that it adds. */
export class InterfaceAddress {
  readonly local: Address;
  readonly destination: Prefix | undefined;
  readonly preference: number;
  private readonly ignoreDestination: boolean;

  /** A string is an address with the length of its subnet, such as 192.0.2.1/24. */
  constructor(
    readonly iff: InterfaceFamily,
    given: AddressConfig | string,
  ) {
    const config = typeof given === 'string' ? parseConfig(given) : given;
    const isAlone = config.destination?.equals(new Prefix(config.local));
    this.local = config.local;
    this.destination = isAlone ? undefined : config.destination;
    this.preference = config.preference ?? 0;
    this.ignoreDestination = config.ignoreDestination ?? false;
    const refuse = (cause: string): never => {
      throw new ConfigurationError(`${iff.name} cannot have ${this.name}: ${cause}`);
    };
    if ([this.local, this.destination ?? this.local].some((a) => a.family !== iff.type.name)) {
      refuse('it is of another family');
    }
    if (this.local.isMulticast || this.local.isUnspecified) refuse('it is not a unicast address');
  }

  get name(): string {
    const { local: address, destination } = this;
    if (destination && !destination.contains(address)) {
      return `${address.toString()} peer ${destination.toString()}`;
    }
    return `${address.toString()}/${destination?.length ?? address.bits}`;
  }

  remove(): void {
    this.iff.removeAddress(this);
  }

  routes(): RouteConfig[] {
    const { iff, destination } = this;
    const routes = [this.route('interface-local', new Prefix(this.local), local())];
    if (destination) {
      const nextHop = iff.ifl.isPointToPoint ? unicast(iff) : resolve(iff);
      const route = this.route('interface-destination', destination, nextHop);
      routes.push({ ...route, ignore: this.ignoreDestination });
    }
    for (const route of iff.type.groupRoutes(this)) {
      routes.push({ ...route, type: 'interface', interfaceIndex: iff.ifl.index });
    }
    return routes;
  }

  private route(type: RouteType, prefix: Prefix, nextHop: NextHopPlan): RouteConfig {
    const interfaceIndex = this.iff.ifl.index;
    // A forged destination could name another link's zone, so the route checks where it came from.
    const checkIncoming = isZoned(prefix.address);
    const key = prefixInZone(prefix, interfaceIndex);
    return { prefix: key, type, interfaceIndex, nextHop, checkIncoming };
  }
}
