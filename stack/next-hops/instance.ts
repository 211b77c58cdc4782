import type { RoutingInstance } from '../routes/instances.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

const enum Instance {
  Index = Hop.Body,
}

export const INSTANCE: NextHopType = {
  name: 'instance',
  output(path, packet, hop): void {
    packet.instance = path.words[hop + Instance.Index];
    path.route(packet);
  },
};

/** Looks the packet up again in another instance. */
export function continueIn(instance: RoutingInstance): NextHopPlan {
  return {
    type: INSTANCE,
    identity: `instance ${instance.serial}`,
    detail: instance.name,
    dependsOn: instance,
    encode: () => [instance.index],
  };
}
