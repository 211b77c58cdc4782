import { replicate } from '../forwarding/replicate.js';
import type { InterfaceFamily } from '../interfaces/family.js';
import { Region } from '../memory/layout.js';
import type { RoutingInstance } from '../routes/instances.js';
import { bridgePort } from './bridge-port.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

const enum Flood {
  Count = Hop.Body,
  Ports,
}

export const FLOOD: NextHopType = {
  name: 'flood',
  output(path, packet, hop): void {
    const { words } = path;
    for (let i = 0; i < words[hop + Flood.Count]; i++) {
      const port = words[hop + Flood.Ports + i];
      const interfaceIndex = words[words[Region.NextHops + port] + Hop.InterfaceIndex];
      if (interfaceIndex !== packet.interfaceIndex) path.output(replicate(path, packet), port);
    }
  },
};

/** Sends a bridged frame out of every port but the one that it came in by. */
export function flood(instance: RoutingInstance, ports: readonly InterfaceFamily[]): NextHopPlan {
  return {
    type: FLOOD,
    identity: `flood ${instance.serial}`,
    detail: ports.map((iff) => iff.ifl.name).join(', '),
    members: ports.map((iff) => bridgePort(iff)),
    encode: (members) => [members.length, ...members.map((member) => member.id)],
  };
}
