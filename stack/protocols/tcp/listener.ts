// LISTEN (RFC 9293 3.10.7.2).

import { Drop } from '../../forwarding/drops.js';
import { isZoned } from '../../next-hops/zone.js';
import type { PcbOwner } from '../../pcbs/pcb-table.js';
import { FairShare } from '../../slow-path/fair-share.js';
import type { Steering } from '../../slow-path/outbound.js';
import type { PuntedPacket } from '../../slow-path/punted-packet.js';
import type { Stack } from '../../stack.js';
import { TcpFlag } from '../transport.js';
import { Channel, ownerOf } from './channel.js';
import type { Connection } from './connection.js';
import { Handshake } from './handshake.js';
import { resetSender } from './reset.js';
import { endpointsOf, has, NO_DATA, parseSegment, type Segment } from './segment.js';

export class Listener implements PcbOwner {
  readonly state: string = 'listen';
  /** When the backlog is full, a flood of SYNs displaces its own (RFC 4987 3.4). */
  private readonly halfOpen: FairShare<Handshake>;

  constructor(
    private readonly stack: Stack,
    private readonly steering: Omit<Steering, 'instance'>,
    backlog: number,
    private readonly accept: (connection: Connection) => void,
  ) {
    this.halfOpen = new FairShare(backlog, (handshake) => {
      handshake.cancel();
      stack.slowPath.drop(Drop.BacklogFull);
    });
  }

  stop(): void {
    for (const handshake of this.halfOpen.items()) handshake.cancel();
  }

  receive(packet: PuntedPacket): void {
    const { stack } = this;
    const segment = parseSegment(packet);
    if (typeof segment === 'number') return stack.slowPath.drop(segment);
    // The packet may have waited in our queue while an earlier one began its connection.
    const owner = ownerOf(stack, packet);
    if (owner instanceof Channel) return owner.receive(packet);
    if (has(segment, TcpFlag.Ack | TcpFlag.Reset)) return resetSender(stack, packet);
    if (!has(segment, TcpFlag.Syn)) return stack.slowPath.drop(Drop.BadSegment);
    stack.slowPath.attempt(() => this.open(packet, segment));
  }

  private open(packet: PuntedPacket, syn: Segment): void {
    const { stack, halfOpen } = this;
    // The connection belongs to the instance that recognised the packet, and its replies begin there.
    const instance = stack.instances.byIndex(packet.instance);
    const isLinkLocal = isZoned(packet.source) || isZoned(packet.destination);
    const via = isLinkLocal ? stack.interfaces.byIndex(packet.interfaceIndex) : this.steering.via;
    if (!instance || (isLinkLocal && !via)) return stack.slowPath.drop(Drop.InterfaceGone);

    const channel = new Channel(stack, endpointsOf(packet), { ...this.steering, instance, via });
    const outcome = {
      established: (connection: Connection): void => {
        halfOpen.release(handshake);
        this.accept(connection);
      },
      failed: (): void => halfOpen.release(handshake),
    };
    // Only the header is kept, and not the packet that the data lies in.
    const handshake: Handshake = new Handshake(channel, outcome, { ...syn, data: NO_DATA });
    halfOpen.charge(handshake, packet.interfaceIndex);
  }
}
