import type { Driver } from '../devices/driver.js';
import { ConfigurationError } from '../errors.js';
import { Slot } from '../forwarding/packet-fields.js';
import type { NextHop } from '../next-hops/next-hop.js';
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
  readonly output: NextHop | undefined;
  readonly link: Link;
  readonly children: Children = new Children(this);
  /** Which ifl has each demux key, whether it is up or not. */
  readonly keyOwners: Map<string, LogicalInterface> = new Map();
  isRemoved: boolean = false;
  private readonly driver: Driver;
  private currentMru: number;
  private isDown: boolean = false;

  constructor(
    readonly stack: Stack,
    { name, encapsulation, driver, mru }: DeviceConfig,
  ) {
    this.name = name;
    this.offers = encapsulation.offers;
    this.currentMru = mru ?? encapsulation.defaultMru;
    checkMru(name, this.currentMru);
    this.driver = driver;
    this.output = 'output' in driver ? driver.output : undefined;
    this.port =
      'kernelIndex' in driver
        ? driver.kernelIndex
        : stack.softwareDevices.open(this, driver, encapsulation.framing);
    this.link = encapsulation.link(this.port);
  }

  get device(): InterfaceDevice {
    return this;
  }

  /** Whether it takes offloaded packets whole. */
  get offloads(): boolean {
    return 'kernelIndex' in this.driver || this.driver.offloads === true;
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
    checkMru(this.name, mru);
    for (const ifl of new Set(this.keyOwners.values())) {
      for (const iff of ifl.families()) {
        if (iff.fits(mru)) continue;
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

function checkMru(device: string, mru: number): void {
  if (Number.isInteger(mru) && mru > 0 && mru <= Slot.MaxFrame) return;
  const rule = `it must be a whole number from 1 to ${Slot.MaxFrame}`;
  throw new ConfigurationError(`${device} cannot have an MRU of ${mru}: ${rule}`);
}
