// Gives an ifl the iffs and ifas that its LogicalInterface asks for.

import { type IpFamily, parseAddressWithLength, Prefix } from '../../stack/addresses.js';
import type { AddressConfig, InterfaceAddress } from '../../stack/interfaces/address.js';
import type { FamilyName } from '../../stack/interfaces/families/family-type.js';
import { FAMILY_TYPES } from '../../stack/interfaces/families/registry.js';
import type { InterfaceFamily } from '../../stack/interfaces/family.js';
import type { LogicalInterface as StackInterface } from '../../stack/interfaces/logical.js';
import { LINK_LOCAL_PREFIX, withInterfaceId } from '../../stack/protocols/ipv6/interface-id.js';
import { LEARNED } from '../resources/fields.js';
import type { IpFamilySpec } from '../resources/interface-families.js';
import { instancesOf, type LogicalInterface } from '../resources/kinds/logical-interface.js';
import { DEFAULT_INSTANCE } from '../resources/kinds/routing-instance.js';
import type { NodeRouter } from '../router/node-router.js';
import { setFilters } from './filters.js';
import { LearnedAddresses } from './learned-addresses.js';
import { Refusal } from './refusal.js';

const FAMILY_NAMES = Object.keys(FAMILY_TYPES) as FamilyName[];

/** The name in which a LogicalInterface demands its instances. */
export function holderOf(name: string): string {
  return `LogicalInterface ${name}`;
}

/** Touches only the ifas that it made: PPP, for one, adds its own. */
export class ConfiguredFamilies {
  private readonly ifas = new WeakMap<InterfaceFamily, Map<string, InterfaceAddress>>();
  /** The cluster ranges that each iff refuses as sources. They can grow. */
  private readonly refused = new WeakMap<InterfaceFamily, readonly Prefix[]>();
  private readonly learners = new WeakMap<InterfaceFamily, LearnedAddresses>();

  constructor(
    private readonly router: NodeRouter,
    private readonly ifl: StackInterface,
    private readonly deviceMtu: number,
  ) {}

  /** Refuses an MTU that does not fit, and DHCP on a link that cannot carry it. */
  check({ spec: { families = {} } }: LogicalInterface): void {
    for (const name of FAMILY_NAMES) if (families[name]) this.mtuOf(name, families[name].mtu);
    if (!this.ifl.station && this.entriesOf(families.ipv4 ?? {}).includes(LEARNED.ipv4)) {
      throw new Refusal('NotEthernet', 'dhcp needs an Ethernet link');
    }
  }

  apply(object: LogicalInterface): void {
    this.check(object);
    const { metadata } = object;
    const { families = {} } = object.spec;
    const inUse = [...this.ifl.families()].map((iff) => iff.instance.name);
    const needed = new Set([...inUse, ...instancesOf(object)]);
    this.router.instances.demand(holderOf(metadata.name), [...needed]);
    const instanceOf = (name: FamilyName): string | undefined =>
      families[name] && (families[name].routingInstance ?? DEFAULT_INSTANCE);
    for (const iff of this.ifl.families()) {
      if (iff.instance.name !== instanceOf(iff.type.name)) iff.remove();
    }
    for (const name of FAMILY_NAMES) {
      const spec: IpFamilySpec | undefined = families[name];
      if (!spec) continue;
      const mtu = this.mtuOf(name, spec.mtu);
      const instance = this.router.instances.get(instanceOf(name)!)!.routing;
      const present = this.ifl.family(name);
      const rules = (spec.filters ?? []).map((rule) => ({ ...rule, name: metadata.name }));
      const prepare = (iff: InterfaceFamily): void => {
        this.refuseClusterSources(iff);
        setFilters(iff, rules);
      };
      const iff = present ?? this.ifl.addFamily(name, { instance, mtu, prepare });
      if (!present) iff.watchers.add(() => this.announce(iff));
      this.refuseClusterSources(iff);
      iff.setMtu(mtu);
      setFilters(iff, rules);
      this.setEntries(iff, this.entriesOf(spec));
    }
  }

  /** The nodes and shared Services take a cluster address for its pod's, whatever its instance. */
  private refuseClusterSources(iff: InterfaceFamily): void {
    const { clusterRanges } = this.router.config;
    if (this.refused.get(iff) === clusterRanges) return;
    iff.guards.refuseSources(clusterRanges);
    this.refused.set(iff, clusterRanges);
  }

  /** An entry is an address, or the word that has the iff learn one. */
  private setEntries(iff: InterfaceFamily, entries: readonly string[]): void {
    const fixed = entries.filter((entry) => entry !== LEARNED[iff.type.name as IpFamily]);
    const learns = fixed.length < entries.length;
    // A learned address may be about to become a fixed one, or the other way round.
    const learner = this.learners.get(iff);
    if (!learns && this.learners.delete(iff)) learner!.stop();
    this.setAddresses(iff, fixed);
    if (learns && !learner) this.learners.set(iff, new LearnedAddresses(this.router, iff));
  }

  private mtuOf(name: FamilyName, wanted: number | undefined): number {
    const { protocol, minimumMtu } = FAMILY_TYPES[name];
    const most = Math.min(this.deviceMtu, this.ifl.largestPayload(protocol));
    const needed = wanted ?? minimumMtu;
    if (needed <= most) return wanted ?? most;
    throw new Refusal(
      'MtuDoesNotFit',
      `${name} needs an MTU of ${needed}, and the link has ${most}`,
    );
  }

  /** This node's own come first. */
  private entriesOf({ addresses = [], nodeAddresses = [] }: IpFamilySpec): string[] {
    const own = nodeAddresses.filter(({ node }) => node === this.router.config.nodeName);
    return [...own.flatMap((each) => each.addresses), ...addresses];
  }

  private setAddresses(iff: InterfaceFamily, texts: string[]): void {
    const hasLinkLocal = texts.some((text) => text.startsWith('fe80:'));
    if (iff.type.name === 'ipv6' && this.ifl.station && !hasLinkLocal) {
      texts.push(`${withInterfaceId(LINK_LOCAL_PREFIX, iff)!.toString()}/64`);
    }

    const wanted = new Map([...new Set(texts)].map((text, place) => [text, -place]));
    const present = this.ifas.get(iff) ?? new Map<string, InterfaceAddress>();
    this.ifas.set(iff, present);
    for (const [text, ifa] of present) {
      if (wanted.get(text) === ifa.preference) continue;
      present.delete(text);
      this.change(iff, () => ifa.remove());
    }
    for (const [text, preference] of wanted) {
      if (present.has(text)) continue;
      this.change(iff, () => present.set(text, iff.addAddress(configOf(text, preference))));
    }
  }

  private change(iff: InterfaceFamily, step: () => void): void {
    this.announce(iff);
    step();
    this.announce(iff);
  }

  /** Has the StaticRoutes whose gateways lie on this link look for them again. */
  private announce({ instance, addresses }: InterfaceFamily): void {
    for (const { local, destination } of addresses) {
      this.router.events.emit('route', instance, destination ?? new Prefix(local));
    }
  }
}

function configOf(text: string, preference: number): AddressConfig {
  const { address, length } = parseAddressWithLength(text);
  return { local: address, destination: new Prefix(address, length), preference };
}
