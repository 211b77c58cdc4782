import type { Address, IpFamily } from '../addresses.js';
import { NetworkError } from '../errors.js';
import { Drop } from '../forwarding/drops.js';
import type { Datagram } from '../protocols/datagram.js';
import { checkIcmp, icmpDatagram, icmpProtocolOf } from '../protocols/icmp.js';
import { Icmp } from '../protocols/transport.js';
import type { PuntedPacket } from '../slow-path/punted-packet.js';
import type { Stack } from '../stack.js';
import { localPattern, type SocketOptions } from './binding.js';
import { DatagramSocket } from './datagram-socket.js';

export interface RawSocketOptions extends SocketOptions {
  readonly family: IpFamily;
  readonly protocol: number;
  /** Hears only one security association of ESP or AH. */
  readonly spi?: number;
}

/**
 * Sends and receives what follows the IP header. It hears the packets of its protocol that no more
 * specific entry takes. For ICMP it fills in and verifies the checksum.
 */
export class RawSocket extends DatagramSocket {
  protected readonly overhead: number = 0;
  private readonly protocol: number;
  private readonly isIcmp: boolean;

  constructor(stack: Stack, { family, protocol, spi, ...options }: RawSocketOptions) {
    super(stack, family, options);
    if (protocol !== (protocol & 0xff)) throw new NetworkError('EINVAL', `protocol ${protocol}`);
    this.protocol = protocol;
    this.isIcmp = protocol === (icmpProtocolOf(family) as number);
    this.attach({ ...localPattern(stack, options), family, protocol, localPort: spi });
  }

  protected build(source: Address, destination: Address, _: number, data: Uint8Array): Datagram {
    if (!this.isIcmp) return { source, destination, protocol: this.protocol, payload: data };
    if (data.length < Icmp.Size) throw new NetworkError('EINVAL', 'a short ICMP message');
    return icmpDatagram(source, destination, Buffer.from(data));
  }

  protected unpack(packet: PuntedPacket): { messages: Buffer[]; port: number } | Drop {
    const fault = this.isIcmp ? checkIcmp(packet) : Drop.None;
    return fault === Drop.None ? { messages: [packet.payload], port: 0 } : fault;
  }
}
