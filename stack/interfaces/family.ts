import { type Address, type MacAddress, Prefix } from '../addresses.js';
import { ConfigurationError } from '../errors.js';
import { NONE } from '../memory/layout.js';
import { Guards } from '../filters/guards.js';
import { Dependency } from '../next-hops/next-hop.js';
import { NeighbourCache } from '../protocols/neighbours/cache.js';
import type { RoutingInstance } from '../routes/instances.js';
import type { RouteTable } from '../routes/route-table.js';
import type { Stack } from '../stack.js';
import { type AddressConfig, InterfaceAddress } from './address.js';
import type { FamilyType, LinkProtocol } from './families/family-type.js';
import { Family } from './family-record.js';
import { addRoutes, deleteRoutes } from './interface-routes.js';
import type { LogicalInterface } from './logical.js';

const STANDARD_MTU: number = 1500;

export interface FamilyConfig {
  readonly instance?: RoutingInstance;
  /** The default is 1500, or as much as fits. */
  readonly mtu?: number;
  /** Drops packets whose source address is not routed to this interface. */
  readonly checkSource?: boolean;
  /** Called before it takes its first packet, which is the time to set filters. */
  readonly prepare?: (iff: InterfaceFamily) => void;
  /** Forwards IPv4 packets that arrive here by their strict source routes. */
  readonly strictSourceRoutes?: boolean;
  /** Its neighbours are routers with the same instances as this one. See `continueIn`. */
  readonly overlay?: boolean;
  /** Its neighbour is the other half of this router, and counts the hop for both. */
  readonly sharesHop?: boolean;
  /** Takes frames for any station, and not only its device's. */
  readonly promiscuous?: boolean;
}

/** The iff: one protocol family on an ifl. */
export class InterfaceFamily extends Dependency {
  readonly stack: Stack;
  readonly instance: RoutingInstance;
  readonly table: RouteTable;
  /** The bytes of link header in front of each packet. */
  readonly overhead: number;
  /** The address of its `Family` record. */
  readonly record: number;
  isRemoved: boolean = false;
  // A trunk has thousands of iffs that need none of these, so each is made when it is first used.
  private ownGuards: Guards | undefined;
  private ownNeighbours: NeighbourCache | undefined;
  private ownWatchers: Set<() => void> | undefined;
  private movedPeer: MacAddress | undefined;
  private ifas: readonly InterfaceAddress[] = [];
  private readonly isPromiscuous: boolean | undefined;
  private configuredMtu: number;
  private isActive: boolean = false;

  constructor(
    readonly ifl: LogicalInterface,
    readonly type: FamilyType,
    config: FamilyConfig,
  ) {
    super();
    this.stack = ifl.stack;
    this.instance = config.instance ?? ifl.stack.instances.default;
    if (!this.instance.isUp) throw new ConfigurationError(`${this.instance.name} has been removed`);
    this.table = this.instance.table(type.name);
    this.overhead = ifl.header(type.protocol).length;
    this.isPromiscuous = config.promiscuous ?? type.isPromiscuous;
    this.configuredMtu = config.mtu ?? Math.min(STANDARD_MTU, ifl.largestPayload(type.protocol));
    this.checkMtu(this.configuredMtu);
    for (const { protocol } of this.linkProtocols) ifl.bindings.ensureFree(protocol);

    ifl.bindings.reserve(type.protocol, type.receive?.bind(undefined, this));
    for (const { protocol, receive } of this.linkProtocols) {
      ifl.bindings.reserve(protocol, receive.bind(undefined, this));
    }
    const record = new Int32Array(Family.Size);
    record[Family.InterfaceIndex] = ifl.index;
    record[Family.Instance] = this.instance.index;
    record[Family.CheckSource] = Number(config.checkSource ?? false);
    record[Family.StrictSourceRoutes] = Number(config.strictSourceRoutes ?? false);
    record[Family.Overlay] = Number(config.overlay ?? false);
    record[Family.SharesHop] = Number(config.sharesHop ?? false);
    record[Family.Port] = ifl.device.port;
    record[Family.Output] = ifl.device.output?.id ?? NONE;
    record[Family.LengthField] = ifl.link.lengthField ?? 0;
    this.record = this.stack.memory.build(record);
    this.instance.users.add(this);
    try {
      config.prepare?.(this);
    } catch (error) {
      this.remove();
      throw error;
    }
    this.collectDownFlags();
  }

  get name(): string {
    return `${this.ifl.name} ${this.type.name}`;
  }

  get isUp(): boolean {
    return this.isActive;
  }

  get guards(): Guards {
    return (this.ownGuards ??= new Guards(this));
  }

  get neighbours(): NeighbourCache {
    return (this.ownNeighbours ??= new NeighbourCache(this));
  }

  /** Protocols that run on it. Each is told when it has gone up or down, or has been removed. */
  get watchers(): Set<() => void> {
    return (this.ownWatchers ??= new Set());
  }

  /** As configured, unless the far end has asked for less. */
  get mtu(): number {
    return this.stack.memory.words[this.record + Family.Mtu];
  }

  /** The far end's station: the ifl's, unless it has moved. */
  get peer(): MacAddress | undefined {
    return this.movedPeer ?? this.ifl.peer;
  }

  /** Most preferred first. */
  get addresses(): readonly InterfaceAddress[] {
    return this.ifas;
  }

  /** Whether its configured MTU would fit a device with this MRU. */
  fits(mru: number): boolean {
    return this.configuredMtu + this.overhead <= mru;
  }

  setMtu(mtu: number): void {
    this.ensurePresent();
    this.checkMtu(mtu);
    this.configuredMtu = mtu;
    this.publishLimits();
  }

  /** Every route to the far end of a point-to-point link changes at once. */
  movePeer(station: MacAddress): void {
    this.movedPeer = station;
    this.refreshDependents();
  }

  addAddress(config: AddressConfig | string): InterfaceAddress {
    this.ensurePresent();
    const ifa = new InterfaceAddress(this, config);
    if (this.ifas.some((other) => other.name === ifa.name)) {
      throw new ConfigurationError(`${this.name} has ${ifa.name} already`);
    }
    if (this.isActive) addRoutes(ifa, this.ifas);
    this.setAddresses([...this.ifas, ifa]);
    return ifa;
  }

  removeAddress(ifa: InterfaceAddress): void {
    if (this.isRemoved || !this.ifas.includes(ifa)) return;
    this.setAddresses(this.ifas.filter((other) => other !== ifa));
    if (this.isActive) deleteRoutes(ifa, this.ifas);
    this.ownNeighbours?.flush('off-link');
  }

  /** Whether ARP or ND should claim `address`. An unnumbered iff borrows its instance's. */
  answersFor(address: Address): boolean {
    if (this.ifas.length > 0) return this.ifas.some((ifa) => ifa.local.equals(address));
    return this.table.find(new Prefix(address), { types: ['interface-local'] }) !== undefined;
  }

  /** For its ifl. While any flag beneath it is set, its routes are withdrawn and its next hops dead. */
  collectDownFlags(): void {
    const { ifl, type } = this;
    // Its record may be another's by now.
    if (this.isRemoved && !this.isActive) return;
    const isActive = ifl.isUp && !this.isRemoved && (ifl.control?.carries?.(type.name) ?? true);
    this.publishLimits();
    if (isActive === this.isActive) return;
    this.isActive = isActive;
    // With no room for its routes it stays down, until its flags are next collected.
    if (isActive && !this.stack.slowPath.attempt(() => this.activate())) this.isActive = false;
    if (!this.isActive) this.deactivate();
    if (!this.isRemoved) for (const watcher of this.ownWatchers ?? []) watcher();
    type.stateChanged?.(this);
  }

  remove(): void {
    if (this.isRemoved) return;
    this.isRemoved = true;
    this.collectDownFlags();
    for (const { protocol } of [this.type, ...this.linkProtocols]) {
      this.ifl.bindings.release(protocol);
    }
    this.guards.release();
    this.stack.memory.retire(this.record, Family.Size);
    this.instance.users.delete(this);
    this.ifl.forgetFamily(this);
    for (const watcher of this.ownWatchers ?? []) watcher();
  }

  private get linkProtocols(): readonly LinkProtocol[] {
    return this.ifl.station ? this.type.linkProtocols : [];
  }

  private publishLimits(): void {
    const { device, link, control } = this.ifl;
    const peerMru = Math.max(control?.peerMru ?? Infinity, this.type.minimumMtu);
    this.stack.memory.publish(this.record + Family.Mtu, Math.min(this.configuredMtu, peerMru));
    const offloads = device.offloads && link.lengthField === undefined;
    this.stack.memory.publish(this.record + Family.Offloads, Number(offloads));
  }

  private activate(): void {
    const { bindings } = this.ifl;
    this.refreshDependents();
    this.ifas.forEach((ifa, i) => addRoutes(ifa, this.ifas.slice(0, i)));
    for (const { protocol } of this.linkProtocols) bindings.open(protocol);
    bindings.open(this.type.protocol, this.type.input, this.record, this.isPromiscuous);
  }

  private deactivate(): void {
    const { bindings } = this.ifl;
    for (const { protocol } of [this.type, ...this.linkProtocols]) bindings.close(protocol);
    this.ownNeighbours?.flush('all');
    for (const ifa of this.ifas) deleteRoutes(ifa, []);
    this.refreshDependents();
  }

  private setAddresses(ifas: readonly InterfaceAddress[]): void {
    this.ifas = ifas.toSorted((a, b) => b.preference - a.preference);
    const recorded = this.ifas.find((ifa) => !ifa.local.isLinkLocal) ?? this.ifas.at(0);
    this.stack.memory.publish(this.record + Family.RecordedAddress, recorded?.local.words[0] ?? 0);
  }

  private ensurePresent(): void {
    if (this.isRemoved) throw new ConfigurationError(`${this.name} has been removed`);
  }

  private checkMtu(mtu: number): void {
    const { name, mru } = this.ifl.device;
    const refuse = (cause: string): never => {
      throw new ConfigurationError(`${this.name} cannot have MTU ${mtu}: ${cause}`);
    };
    if (!Number.isInteger(mtu) || mtu > 0xffff) refuse('it must be a whole number up to 65535');
    if (mtu < this.type.minimumMtu) refuse(`the family needs at least ${this.type.minimumMtu}`);
    const { maxPayload = Infinity } = this.ifl.link;
    if (mtu > maxPayload) refuse(`the link allows at most ${maxPayload}`);
    if (mtu + this.overhead > mru) {
      refuse(`with ${this.overhead} bytes of link header it exceeds the MRU of ${name}, ${mru}`);
    }
  }
}
