import type { MacAddress } from '../addresses.js';
import { Key, KNOWN_STATION } from '../demux/framing.js';
import { type Input, listenerInput } from '../demux/inputs.js';
import { ConfigurationError } from '../errors.js';
import type { PuntedPacket } from '../slow-path/punted-packet.js';
import type { LogicalInterface } from './logical.js';

export type FrameListener = (packet: PuntedPacket) => void;

/** One ifl's entries in the demux table. */
export class Bindings {
  private readonly listeners: Map<number, FrameListener | undefined> = new Map();
  private readonly stations: Map<string, MacAddress> = new Map();

  constructor(
    private readonly ifl: LogicalInterface,
    private readonly knownStationsOnly: boolean,
  ) {}

  /** Throws if some ifl, perhaps this one, already has these frames. */
  ensureFree(protocol: number): void {
    const owner = this.ifl.device.keyOwners.get(this.ifl.link.key(protocol).join());
    if (!owner) return;
    const frames = `the frames of protocol 0x${protocol.toString(16).padStart(4, '0')}`;
    throw new ConfigurationError(`${this.ifl.name} cannot have ${frames}: ${owner.name} has them`);
  }

  /** Takes the protocol's key. Its frames are dropped until `open`. */
  reserve(protocol: number, listener?: FrameListener): void {
    this.ensureFree(protocol);
    this.ifl.stack.memory.ensureRoom();
    this.ifl.device.keyOwners.set(this.ifl.link.key(protocol).join(), this.ifl);
    this.listeners.set(protocol, listener);
  }

  /** Without an `input`, frames go to the listener, in the slow path. */
  open(protocol: number, input: Input = listenerInput, argument: number = protocol): void {
    this.set(this.ifl.link.key(protocol), input, argument);
  }

  close(protocol: number): void {
    this.ifl.stack.demux.delete(this.ifl.link.key(protocol));
  }

  release(protocol: number): void {
    if (!this.listeners.delete(protocol)) return;
    this.close(protocol);
    this.ifl.device.keyOwners.delete(this.ifl.link.key(protocol).join());
  }

  listenerFor(protocol: number): FrameListener | undefined {
    return this.listeners.get(protocol);
  }

  admit(station: MacAddress): void {
    this.ifl.stack.memory.ensureRoom();
    this.stations.set(station.toString(), station);
    this.set(this.keyOf(station), listenerInput, KNOWN_STATION);
  }

  expel(station: MacAddress): void {
    if (this.stations.delete(station.toString())) this.ifl.stack.demux.delete(this.keyOf(station));
  }

  clear(): void {
    for (const protocol of this.listeners.keys()) this.release(protocol);
    for (const station of this.stations.values()) this.expel(station);
  }

  private keyOf(station: MacAddress): Int32Array {
    const key = this.ifl.link.key(KNOWN_STATION);
    key[Key.PeerHigh] = station.high;
    key[Key.PeerLow] = station.low;
    return key;
  }

  private set(key: Int32Array, input: Input, argument: number): void {
    const { ifl, knownStationsOnly } = this;
    const { index: interfaceIndex, station } = ifl;
    ifl.stack.demux.set(key, { interfaceIndex, input, argument, station, knownStationsOnly });
  }
}
