import type { Driver } from '../devices/driver.js';
import { ConfigurationError } from '../errors.js';
import type { Stack } from '../stack.js';
import { Children, type InterfaceParent } from './children.js';
import type { DeviceEncapsulation, Link } from './encapsulations/encapsulation.js';
import type { LogicalConfig, LogicalInterface } from './logical.js';

export interface DeviceConfig {
  readonly name: string;
  readonly encapsulation: DeviceEncapsulation;
  readonly driver: Driver;
  /** The largest frame, with its link headers, that it sends or receives. */
  readonly mru?: number;
}

/** The ifd: the hardware's view of an interface. It has one output queue and one down flag. */
export class InterfaceDevice implements InterfaceParent {
  readonly name: string;
  readonly offers: string;
  readonly port: number;
  /** Whether it takes offloaded packets whole. */
  readonly offloads: boolean;
  readonly link: Link;
  readonly children: Children = new Children(this);
  /** Which ifl has each demux key, whether it is up or not. */
  readonly keyOwners: Map<string, LogicalInterface> = new Map();
  isRemoved: boolean = false;
  private currentMru: number;
  private isDown: boolean = false;

  constructor(
    readonly stack: Stack,
    { name, encapsulation, driver, mru }: DeviceConfig,
  ) {
    this.name = name;
    this.offers = encapsulation.offers;
    this.currentMru = mru ?? encapsulation.defaultMru;
    this.offloads = 'kernelIndex' in driver;
    this.port =
      'kernelIndex' in driver
        ? driver.kernelIndex
        : stack.softwareDevices.open(driver, encapsulation.framing);
    this.link = encapsulation.link(this.port);
  }

  get device(): InterfaceDevice {
    return this;
  }

  get mru(): number {
    return this.currentMru;
  }

  get isUp(): boolean {
    return !this.isDown && !this.isRemoved;
  }

  addLogical(config?: LogicalConfig): LogicalInterface {
    return this.stack.interfaces.addLogical(this, config);
  }

  /** Everything above the device collects this flag. */
  setDown(isDown: boolean): void {
    this.isDown = isDown;
    for (const child of this.children) child.collectDownFlags();
  }

  setMru(mru: number): void {
    for (const ifl of new Set(this.keyOwners.values())) {
      for (const iff of ifl.families()) {
        if (iff.mtu + iff.overhead <= mru) continue;
        throw new ConfigurationError(`an MRU of ${mru} has no room for the MTU of ${iff.name}`);
      }
    }
    this.currentMru = mru;
  }

  /** Its ifls go with it. */
  remove(): void {
    if (this.isRemoved) return;
    this.isRemoved = true;
    for (const child of this.children) child.remove();
    this.stack.softwareDevices.close(this.port);
    this.stack.interfaces.forgetDevice(this);
  }
}
