import { Drop } from '../forwarding/drops.js';
import { Fragment } from '../forwarding/packet-fields.js';
import type { PuntedPacket } from '../slow-path/punted-packet.js';
import type { Stack } from '../stack.js';
import { IcmpError } from './icmp-errors.js';
import { receiveIcmp } from './icmp.js';
import { Ipv6 } from './ipv6/header.js';
import { IpProtocol } from './transport.js';

/** Takes a packet that the route lookup recognised as ours. */
export function deliverLocally(stack: Stack, packet: PuntedPacket): void {
  const protocol: IpProtocol = packet.protocol;
  if (packet.fragment !== Fragment.Whole) {
    stack.slowPath.drop(Drop.LocalFragment);
  } else if (packet.protocol === packet.layer.icmpProtocol) {
    receiveIcmp(stack, packet);
  } else if (protocol === IpProtocol.Udp || protocol === IpProtocol.Tcp) {
    stack.originator.refuse(packet, Drop.NoListener, IcmpError.PortUnreachable);
  } else {
    const pointer = packet.family === 'ipv6' ? Ipv6.NextHeader : 0;
    stack.originator.refuse(packet, Drop.NoListener, IcmpError.ProtocolUnreachable, pointer);
  }
}
