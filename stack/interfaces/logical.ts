import type { MacAddress } from '../addresses.js';
import { ConfigurationError } from '../errors.js';
import type { Stack } from '../stack.js';
import type { InterfaceTraffic } from '../statistics/statistics.js';
import { Bindings } from './bindings.js';
import { Children, type InterfaceParent } from './children.js';
import type { InterfaceDevice } from './device.js';
import type { Encapsulation, Link } from './encapsulations/encapsulation.js';
import type { FamilyName } from './families/family-type.js';
import { FAMILY_TYPES } from './families/registry.js';
import { type FamilyConfig, InterfaceFamily } from './family.js';

export interface LogicalConfig {
  /** The number after the dot in its name. The default is 0. */
  readonly unit?: number;
  /** The default is untagged Ethernet. */
  readonly encapsulation?: Encapsulation;
  /** The only other station, which makes an Ethernet link point-to-point: no ARP or ND is needed. */
  readonly peer?: MacAddress;
  /** Drops frames from stations that `bindings.admit` has not named. */
  readonly knownStationsOnly?: boolean;
}

/** The ifl: a protocol's view of an interface. It differs from its siblings only by link header. */
export class LogicalInterface implements InterfaceParent {
  readonly stack: Stack;
  readonly device: InterfaceDevice;
  readonly link: Link;
  readonly peer: MacAddress | undefined;
  readonly children: Children = new Children(this);
  readonly bindings: Bindings;
  isRemoved: boolean = false;
  private readonly iffs: Map<FamilyName, InterfaceFamily> = new Map();
  private readonly trafficAtBirth: InterfaceTraffic;
  private isDown: boolean = false;

  constructor(
    readonly parent: InterfaceParent,
    readonly name: string,
    readonly index: number,
    readonly encapsulation: Encapsulation,
    config: LogicalConfig,
  ) {
    this.device = parent.device;
    this.stack = parent.device.stack;
    this.link = encapsulation.link(parent.link);
    this.peer = config.peer;
    this.bindings = new Bindings(this, config.knownStationsOnly ?? false);
    this.trafficAtBirth = this.stack.statistics.traffic(index);
  }

  get offers(): string {
    return this.encapsulation.offers;
  }

  get station(): MacAddress | undefined {
    return this.link.station;
  }

  get isPointToPoint(): boolean {
    return this.peer !== undefined || this.station === undefined;
  }

  get isUp(): boolean {
    return !this.isDown && !this.isRemoved && this.parent.isUp;
  }

  traffic(): InterfaceTraffic {
    return this.stack.statistics.traffic(this.index, this.trafficAtBirth);
  }

  header(protocol: number, destination: MacAddress | undefined = this.peer): Buffer {
    return this.link.header(protocol, destination);
  }

  addLogical(config?: LogicalConfig): LogicalInterface {
    return this.stack.interfaces.addLogical(this, config);
  }

  /** This, and not an address, is what enables a protocol. */
  addFamily(name: FamilyName, config: FamilyConfig = {}): InterfaceFamily {
    if (this.isRemoved) throw new ConfigurationError(`${this.name} has been removed`);
    if (this.iffs.has(name)) throw new ConfigurationError(`${this.name} has ${name} already`);
    const iff = new InterfaceFamily(this, FAMILY_TYPES[name], config, () => this.iffs.delete(name));
    this.iffs.set(name, iff);
    return iff;
  }

  family(name: FamilyName): InterfaceFamily | undefined {
    return this.iffs.get(name);
  }

  families(): IterableIterator<InterfaceFamily> {
    return this.iffs.values();
  }

  /** Sends one frame of a link protocol. It leaves even if this ifl's own down flag is set. */
  send(protocol: number, payload: Uint8Array, destination?: MacAddress): void {
    if (!this.parent.isUp) return;
    const frame = Buffer.concat([this.header(protocol, destination), payload]);
    this.stack.originator.sendFrame(frame, this.index, this.device.port);
  }

  setDown(isDown: boolean): void {
    this.isDown = isDown;
    this.collectDownFlags();
  }

  /** For a parent whose own state has changed. */
  collectDownFlags(): void {
    for (const iff of this.iffs.values()) iff.collectDownFlags();
    for (const child of this.children) child.collectDownFlags();
  }

  /** Its children go with it, and its index resolves to nothing from now on. */
  remove(): void {
    if (this.isRemoved) return;
    this.isRemoved = true;
    for (const child of this.children) child.remove();
    for (const iff of this.iffs.values()) iff.remove();
    this.bindings.clear();
    this.parent.children.delete(this);
    this.stack.interfaces.forgetLogical(this);
  }
}
