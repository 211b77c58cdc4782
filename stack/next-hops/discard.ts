import { Drop } from '../forwarding/drops.js';
import type { NextHopPlan, NextHopType } from './next-hop.js';

export const DISCARD: NextHopType = {
  name: 'discard',
  output: (path, packet): void => path.drop(packet, Drop.DiscardRoute),
};

/** Drops the packet in silence. */
export function discard(): NextHopPlan {
  return { type: DISCARD, identity: 'discard' };
}
