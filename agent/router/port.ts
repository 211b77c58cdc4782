import { IP_FAMILIES, type IpFamily, type MacAddress, Prefix } from '../../stack/addresses.js';
import type { AddressConfig } from '../../stack/interfaces/address.js';
import { ethernet } from '../../stack/interfaces/encapsulations/ethernet.js';
import type { FamilyConfig, InterfaceFamily } from '../../stack/interfaces/family.js';
import type { LogicalConfig, LogicalInterface } from '../../stack/interfaces/logical.js';
import { Ethernet } from '../../stack/protocols/ethernet.js';
import type { RoutingInstance } from '../../stack/routes/instances.js';
import type { Stack } from '../../stack/stack.js';
import { GATEWAYS } from './address-plan.js';
import type { KernelLink } from './kernel/kernel.js';

export interface PortConfig extends LogicalConfig {
  readonly name: string;
  readonly link: KernelLink;
  readonly station: MacAddress;
  readonly mtu: number;
}

export interface PortFamilies extends FamilyConfig {
  readonly instance: RoutingInstance;
  /** The default is the families of `addresses`. */
  readonly families?: readonly IpFamily[];
  readonly addresses: readonly AddressConfig[];
}

/** The ifas that make the stack the gateway of a veth's far end. */
export function gatewayAddress(family: IpFamily): AddressConfig {
  const local = GATEWAYS[family];
  return { local, destination: family === 'ipv6' ? new Prefix(local, 64) : undefined };
}

/** An Ethernet link of the agent's own as an ifd with one ifl: a pod's, the host's or a tunnel. */
export class Port {
  readonly ifl: LogicalInterface;

  constructor(
    stack: Stack,
    readonly config: PortConfig,
  ) {
    const { name, link, station, mtu } = config;
    const device = stack.interfaces.addDevice({
      name,
      encapsulation: ethernet(station),
      driver: link.driver,
      mru: Ethernet.Size + mtu,
    });
    try {
      this.ifl = device.addLogical(config);
    } catch (error) {
      device.remove();
      throw error;
    }
  }

  /** Whether it still stands for this link. If not, remove it and make another. */
  fits(link: KernelLink | undefined, mtu: number): boolean {
    return this.config.link.index === link?.index && this.config.mtu === mtu;
  }

  /** Makes these its iffs and ifas, and leaves alone those that are already right. */
  configure({ addresses, families, ...config }: PortFamilies): void {
    for (const family of IP_FAMILIES) {
      const own = addresses.filter(({ local }) => local.family === family);
      const isWanted = families ? families.includes(family) : own.length > 0;
      const present = this.ifl.family(family);
      if (!isWanted || present?.instance !== config.instance) present?.remove();
      if (!isWanted) continue;
      const iff =
        this.ifl.family(family) ?? this.ifl.addFamily(family, { mtu: this.config.mtu, ...config });
      setAddresses(iff, own);
    }
  }

  remove(): void {
    this.ifl.device.remove();
  }
}

function setAddresses(iff: InterfaceFamily, wanted: readonly AddressConfig[]): void {
  const missing = new Map(wanted.map((config) => [identityOf(config), config]));
  for (const ifa of iff.addresses) if (!missing.delete(identityOf(ifa))) ifa.remove();
  for (const config of missing.values()) iff.addAddress(config);
}

function identityOf({ local, destination }: Pick<AddressConfig, 'local' | 'destination'>): string {
  return `${local.toString()} ${destination?.toString() ?? ''}`;
}
