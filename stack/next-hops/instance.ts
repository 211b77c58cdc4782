import type { RoutingInstance } from '../routes/instances.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

const enum Instance {
  Index = Hop.Body,
  Mirrored,
}

export const INSTANCE: NextHopType = {
  name: 'instance',
  output(path, packet, hop): void {
    packet.instance = path.words[hop + Instance.Index];
    packet.flow.isMirrored = path.words[hop + Instance.Mirrored] !== 0;
    path.route(packet);
  },
};

/**
 * Looks the packet up again in another instance. If `mirrored`, the routers behind an overlay iff
 * lead replies back across themselves, so these arrive in the instance where the flow began.
 */
export function continueIn(
  instance: RoutingInstance,
  { mirrored = false }: { mirrored?: boolean } = {},
): NextHopPlan {
  return {
    type: INSTANCE,
    identity: `instance ${instance.serial} ${mirrored}`,
    detail: instance.name,
    dependsOn: instance,
    encode: () => [instance.index, Number(mirrored)],
  };
}
