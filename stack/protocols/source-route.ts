// A packet for us whose source route goes further.

import { Prefix } from '../addresses.js';
import { Drop } from '../forwarding/drops.js';
import { ATTACHED } from '../routes/route.js';
import type { PuntedPacket } from '../slow-path/punted-packet.js';
import type { Stack } from '../stack.js';
import { IcmpError } from './icmp-errors.js';
import { advanceSourceRoute, nextInSourceRoute } from './ipv4/options.js';
import { Extension } from './ipv6/header.js';

/** An IPv4 packet comes this far only from an iff that has `strictSourceRoutes`. */
export function followSourceRoute(stack: Stack, punted: PuntedPacket): void {
  stack.originator.rework(punted, (path, packet) => {
    const at = packet.layer.findSourceRoute(packet);
    if (punted.family === 'ipv6') {
      // RFC 8200 4.4, RFC 5095 3: we know no routing type, so the error points at it.
      const pointer = at - packet.network + Extension.RoutingType;
      return path.refuse(packet, Drop.SourceRouted, IcmpError.SourceRouteFailed, pointer);
    }
    // RFC 1812 5.2.4.3: the next address must be a neighbour, whatever the user's routes prefer.
    const table = stack.instances.byIndex(punted.instance)?.table('ipv4');
    const route = table?.find(new Prefix(nextInSourceRoute(packet, at)), { types: ATTACHED });
    const iff = stack.interfaces.byIndex(route?.nextHop.plan.interfaceIndex ?? 0)?.family('ipv4');
    const outgoing = iff?.addresses.at(0);
    const incoming = stack.interfaces.byIndex(punted.interfaceIndex)?.family('ipv4');
    if (!route || !outgoing || !incoming) {
      return path.refuse(packet, Drop.SourceRouted, IcmpError.SourceRouteFailed);
    }
    advanceSourceRoute(packet, at, outgoing.local);
    // The filters have so far taken it for a packet to us.
    packet.family = incoming.record;
    if (path.tracker?.track(packet) ?? true) path.output(packet, route.nextHop.id);
  });
}
