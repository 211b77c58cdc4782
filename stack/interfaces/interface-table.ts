import { ConfigurationError } from '../errors.js';
import { IndexPool } from '../memory/index-pool.js';
import { Limit } from '../memory/layout.js';
import type { Stack } from '../stack.js';
import type { InterfaceParent } from './children.js';
import { type DeviceConfig, InterfaceDevice } from './device.js';
import { untagged } from './encapsulations/ethernet.js';
import { type LogicalConfig, LogicalInterface } from './logical.js';

/** Every ifd and ifl, by name and by index. */
export class InterfaceTable {
  private readonly ifds: Map<string, InterfaceDevice> = new Map();
  private readonly ports: Map<number, InterfaceDevice> = new Map();
  private readonly names: Map<string, LogicalInterface> = new Map();
  private readonly ifls: IndexPool<LogicalInterface> = new IndexPool(
    Limit.Interfaces,
    'logical interfaces',
  );

  constructor(private readonly stack: Stack) {}

  addDevice(config: DeviceConfig): InterfaceDevice {
    const { name, driver } = config;
    if (!/^[^.\s]+$/.test(name)) {
      throw new ConfigurationError(
        `device name ${JSON.stringify(name)} is empty, or has a dot or space`,
      );
    }
    if (this.ifds.has(name)) throw new ConfigurationError(`device ${name} exists`);
    const twin = 'kernelIndex' in driver ? this.ports.get(driver.kernelIndex) : undefined;
    if (twin) throw new ConfigurationError(`${name} is the same kernel device as ${twin.name}`);
    const device = new InterfaceDevice(this.stack, config);
    this.ifds.set(name, device);
    this.ports.set(device.port, device);
    return device;
  }

  addLogical(parent: InterfaceParent, config: LogicalConfig = {}): LogicalInterface {
    const { unit = 0, encapsulation = untagged() } = config;
    const name = `${parent.name}.${unit}`;
    if (!Number.isInteger(unit) || unit < 0) {
      throw new ConfigurationError(`the unit of ${name} is not a whole number`);
    }
    if (this.names.has(name)) throw new ConfigurationError(`${name} exists`);
    parent.children.judge(encapsulation);
    const ifl = this.ifls.add(
      (index) => new LogicalInterface(parent, name, index, encapsulation, config),
    );
    this.names.set(name, ifl);
    parent.children.add(ifl);
    ifl.start();
    return ifl;
  }

  device(name: string): InterfaceDevice | undefined {
    return this.ifds.get(name);
  }

  deviceAt(port: number): InterfaceDevice | undefined {
    return this.ports.get(port);
  }

  devices(): IterableIterator<InterfaceDevice> {
    return this.ifds.values();
  }

  /** A name with no unit means unit 0. */
  logical(name: string): LogicalInterface | undefined {
    return this.names.get(name.includes('.') ? name : `${name}.0`);
  }

  logicals(): IterableIterator<LogicalInterface> {
    return this.ifls.values();
  }

  /** Whatever can outlive an interface keeps its index, and must expect this to find nothing. */
  byIndex(index: number): LogicalInterface | undefined {
    return this.ifls.get(index);
  }

  forgetDevice(device: InterfaceDevice): void {
    this.ifds.delete(device.name);
    this.ports.delete(device.port);
  }

  forgetLogical(ifl: LogicalInterface): void {
    this.names.delete(ifl.name);
    this.ifls.delete(ifl.index);
  }
}
