import { EventEmitter } from 'node:events';
import { MacAddress } from '../addresses.js';
import { ANY_PROTOCOL } from '../demux/framing.js';
import { NetworkError } from '../errors.js';
import type { LogicalInterface } from '../interfaces/logical.js';

export interface LinkSocketOptions {
  readonly interface: LogicalInterface;
  readonly etherType: number;
}

export interface LinkEvents {
  /** `station` is the sender, on a link that has station addresses. */
  message: [message: Buffer, station: string | undefined];
  close: [];
}

/** Smaller numbers are lengths (IEEE 802.3 3.2.6). */
const MIN_ETHERTYPE: number = 0x600;

/** Sends and receives the frames of one ethertype. It is an entry of the demux table, like an iff. */
export class LinkSocket extends EventEmitter<LinkEvents> {
  private readonly ifl: LogicalInterface;
  private readonly etherType: number;
  private isClosed: boolean = false;

  constructor({ interface: ifl, etherType }: LinkSocketOptions) {
    super();
    const isInRange = etherType >= MIN_ETHERTYPE && etherType < ANY_PROTOCOL;
    if (!Number.isInteger(etherType) || !isInRange || ifl.isRemoved) {
      throw new NetworkError('EINVAL', `ethertype ${etherType} on ${ifl.name}`);
    }
    this.ifl = ifl;
    this.etherType = etherType;
    ifl.bindings.reserve(etherType, (packet) => {
      this.emit('message', packet.datagram, ifl.station && packet.sourceStation.toString());
    });
    ifl.bindings.open(etherType);
  }

  /** Without a station, the frame goes to the link's peer or is broadcast. */
  send(message: Uint8Array, station?: string): void {
    const { ifl, etherType } = this;
    if (this.isClosed || !ifl.isUp) throw new NetworkError('ENETUNREACH', ifl.name);
    if (ifl.header(etherType).length + message.length > ifl.device.mru) {
      throw new NetworkError('EMSGSIZE', `${message.length} bytes on ${ifl.name}`);
    }
    ifl.send(etherType, message, station === undefined ? undefined : MacAddress.parse(station));
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.ifl.bindings.release(this.etherType);
    process.nextTick(() => this.emit('close'));
  }
}
