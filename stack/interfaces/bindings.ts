import type { MacAddress } from '../addresses.js';
import { Key, KNOWN_STATION } from '../demux/framing.js';
import { type Input, listenerInput } from '../demux/inputs.js';
import { ConfigurationError } from '../errors.js';
import type { PuntedPacket } from '../slow-path/punted-packet.js';
import type { LogicalInterface } from './logical.js';

export type FrameListener = (packet: PuntedPacket) => void;

interface Binding {
  readonly listener: FrameListener | undefined;
  /** Absent while it is closed. */
  input: Input | undefined;
  argument: number;
  isPromiscuous: boolean;
}

/** One ifl's entries in the demux table. */
export class Bindings {
  private readonly protocols: Map<number, Binding> = new Map();
  private stations: Map<string, MacAddress> | undefined;

  constructor(
    private readonly ifl: LogicalInterface,
    private readonly knownStationsOnly: boolean,
  ) {}

  /** Throws if some ifl, perhaps this one, already has these frames. */
  ensureFree(protocol: number): void {
    const owner = this.ifl.device.keyOwners.get(this.claimOn(protocol));
    if (!owner) return;
    const frames = `the frames of protocol 0x${protocol.toString(16).padStart(4, '0')}`;
    throw new ConfigurationError(`${this.ifl.name} cannot have ${frames}: ${owner.name} has them`);
  }

  /** Takes the protocol's key. Its frames are dropped until `open`. */
  reserve(protocol: number, listener?: FrameListener): void {
    this.ensureFree(protocol);
    this.ifl.stack.memory.ensureRoom();
    this.ifl.device.keyOwners.set(this.claimOn(protocol), this.ifl);
    this.protocols.set(protocol, { listener, input: undefined, argument: 0, isPromiscuous: false });
  }

  /** Without an `input`, frames go to the listener, in the slow path. */
  open(
    protocol: number,
    input: Input = listenerInput,
    argument: number = protocol,
    isPromiscuous: boolean = false,
  ): void {
    Object.assign(this.protocols.get(protocol)!, { input, argument, isPromiscuous });
    this.set(this.ifl.link.key(protocol), input, argument, isPromiscuous);
  }

  close(protocol: number): void {
    const binding = this.protocols.get(protocol);
    if (!binding) return;
    binding.input = undefined;
    this.ifl.stack.demux.delete(this.ifl.link.key(protocol));
  }

  release(protocol: number): void {
    this.close(protocol);
    if (this.protocols.delete(protocol)) this.ifl.device.keyOwners.delete(this.claimOn(protocol));
  }

  listenerFor(protocol: number): FrameListener | undefined {
    return this.protocols.get(protocol)?.listener;
  }

  admit(station: MacAddress): void {
    this.ifl.stack.memory.ensureRoom();
    (this.stations ??= new Map()).set(station.toString(), station);
    this.set(this.keyOf(station), listenerInput, KNOWN_STATION, false);
  }

  expel(station: MacAddress): void {
    if (this.stations?.delete(station.toString())) this.ifl.stack.demux.delete(this.keyOf(station));
  }

  clear(): void {
    for (const protocol of this.protocols.keys()) this.release(protocol);
    for (const station of this.stations?.values() ?? []) this.expel(station);
  }

  /** Gives up the protocols' keys, which are about to change, until `restore`. */
  withdraw(): void {
    for (const protocol of this.protocols.keys()) {
      this.ifl.stack.demux.delete(this.ifl.link.key(protocol));
      this.ifl.device.keyOwners.delete(this.claimOn(protocol));
    }
  }

  restore(): void {
    for (const [protocol, { input, argument, isPromiscuous }] of this.protocols) {
      this.ifl.device.keyOwners.set(this.claimOn(protocol), this.ifl);
      if (input) this.open(protocol, input, argument, isPromiscuous);
    }
  }

  private claimOn(protocol: number): string {
    return this.ifl.link.key(protocol).join();
  }

  private keyOf(station: MacAddress): Int32Array {
    const key = this.ifl.link.key(KNOWN_STATION);
    key[Key.PeerHigh] = station.high;
    key[Key.PeerLow] = station.low;
    return key;
  }

  private set(key: Int32Array, input: Input, argument: number, isPromiscuous: boolean): void {
    const { ifl, knownStationsOnly } = this;
    // The device's address, since a PPPoE session has none of its own.
    const station = isPromiscuous ? undefined : ifl.device.link.station;
    const interfaceIndex = ifl.index;
    ifl.stack.demux.set(key, { interfaceIndex, input, argument, station, knownStationsOnly });
  }
}
