// Gives an ifl the iffs and ifas that its LogicalInterface asks for.

import { Address, type MacAddress, parseAddressWithLength, Prefix } from '../../stack/addresses.js';
import type { AddressConfig, InterfaceAddress } from '../../stack/interfaces/address.js';
import type { FamilyName } from '../../stack/interfaces/families/family-type.js';
import { FAMILY_TYPES } from '../../stack/interfaces/families/registry.js';
import type { InterfaceFamily } from '../../stack/interfaces/family.js';
import type { LogicalInterface as StackInterface } from '../../stack/interfaces/logical.js';
import type { IpFamilySpec } from '../resources/interface-families.js';
import { instancesOf, type LogicalInterface } from '../resources/kinds/logical-interface.js';
import { DEFAULT_INSTANCE } from '../resources/kinds/routing-instance.js';
import type { NodeRouter } from '../router/node-router.js';
import { setFilters } from './filters.js';
import { Refusal } from './refusal.js';

const FAMILY_NAMES = Object.keys(FAMILY_TYPES) as FamilyName[];

/** The name in which a LogicalInterface demands its instances. */
export function holderOf(name: string): string {
  return `LogicalInterface ${name}`;
}

/** RFC 4291 2.5.6 and appendix A. */
function linkLocalOf(station: MacAddress): string {
  const mac = station.toBytes();
  const identifier = [mac[0] ^ 0x02, mac[1], mac[2], 0xff, 0xfe, ...mac.subarray(3)];
  return `${Address.fromBytes(Buffer.from([0xfe, 0x80, 0, 0, 0, 0, 0, 0, ...identifier])).toString()}/64`;
}

/** Touches only the ifas that it made: PPP, for one, adds its own. */
export class ConfiguredFamilies {
  private readonly ifas = new WeakMap<InterfaceFamily, Map<string, InterfaceAddress>>();

  constructor(
    private readonly router: NodeRouter,
    private readonly ifl: StackInterface,
    private readonly deviceMtu: number,
  ) {}

  /** Refuses an MTU that does not fit. */
  check({ spec: { families = {} } }: LogicalInterface): void {
    for (const name of FAMILY_NAMES) if (families[name]) this.mtuOf(name, families[name].mtu);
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
      const prepare = (iff: InterfaceFamily): void => setFilters(iff, rules);
      const iff = present ?? this.ifl.addFamily(name, { instance, mtu, prepare });
      if (!present) iff.watchers.add(() => this.announce(iff));
      iff.setMtu(mtu);
      prepare(iff);
      this.setAddresses(iff, spec);
    }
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

  private setAddresses(
    iff: InterfaceFamily,
    { addresses = [], nodeAddresses = [] }: IpFamilySpec,
  ): void {
    const { station } = this.ifl;
    const own = nodeAddresses.filter(({ node }) => node === this.router.config.nodeName);
    const texts = [...own.flatMap((each) => each.addresses), ...addresses];
    const hasLinkLocal = texts.some((text) => text.startsWith('fe80:'));
    if (iff.type.name === 'ipv6' && station && !hasLinkLocal) texts.push(linkLocalOf(station));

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
