import { Drop } from '../forwarding/drops.js';
import { inheritRouting } from '../forwarding/replicate.js';
import { IcmpError } from '../protocols/icmp-errors.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

const enum PathMtu {
  Mtu = Hop.Body,
  Then,
}

export const PATH_MTU: NextHopType = {
  name: 'path-mtu',
  output(path, packet, hop): void {
    const { layer } = packet;
    const mtu = path.words[hop + PathMtu.Mtu];
    const then = path.words[hop + PathMtu.Then];
    if (!packet.originated || packet.networkLength <= mtu) return path.output(packet, then);
    if (!layer.mayFragment(packet)) return path.refuse(packet, Drop.TooBig, IcmpError.TooBig, mtu);
    for (let sent = 0; sent >= 0;) {
      const fragment = path.spareFor(packet);
      sent = layer.cutFragment(packet, fragment, sent, mtu);
      layer.parse(fragment);
      inheritRouting(fragment, packet);
      path.output(fragment, then);
      // The first may have opened a session, which the others must not open again.
      packet.flow.inherit(fragment.flow);
    }
  },
};

/** Keeps what we originate within `mtu`, and otherwise does as `nextHop` does. */
export function withinPathMtu(mtu: number, nextHop: NextHopPlan): NextHopPlan {
  return {
    type: PATH_MTU,
    identity: `path-mtu ${mtu} ${nextHop.identity}`,
    detail: `${mtu} bytes`,
    // The check of a source address reads this.
    interfaceIndex: nextHop.interfaceIndex,
    members: [nextHop],
    encode: ([member]) => [mtu, member.id],
  };
}
