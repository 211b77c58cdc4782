import type { Address, MacAddress } from '../../../stack/addresses.js';
import type { KernelLink } from '../../router/kernel/kernel.js';

/** A link in the private namespace that leads out of the cluster. */
export interface Uplink extends KernelLink {
  readonly mac: MacAddress;
  /** The largest packet, and the largest frame. The second leaves room for tags if it can. */
  readonly mtu: number;
  readonly mru: number;
  readonly hasCarrier: boolean;
}

export interface WantedInterface {
  readonly isTap: boolean;
  /** The default is the one that it was found with. */
  readonly mtu?: number;
  readonly mayBePrimary: boolean;
  /** An interface that has one of these is the node's primary. */
  readonly nodeAddresses: readonly string[];
}

export interface WantedVxlan {
  readonly vni: number;
  readonly port: number;
  readonly remote: Address;
  readonly mac: MacAddress;
  readonly mtu: number;
}

/** What InterfaceDevices and LogicalInterfaces ask of the operating system. */
export interface UplinkKernel {
  /**
   * Moves the node's interface into the private namespace, or adopts it there.
   * @throws Refusal
   */
  take(name: string, wanted: WantedInterface): Uplink;
  /** The interfaces that this process, or an earlier one, has taken. */
  taken(): string[];
  giveBack(name: string): void;
  /**
   * Adopts the device if it is as described, and otherwise replaces it.
   * @throws Refusal
   */
  ensureVxlan(name: string, wanted: WantedVxlan): Uplink;
  /** Tells of changes to the links of either namespace. Without a name, any may have changed. */
  watch(listener: (name?: string) => void): void;
}
