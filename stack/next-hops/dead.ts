import { Drop } from '../forwarding/drops.js';
import { IcmpError } from '../protocols/icmp-errors.js';
import type { NextHopType } from './next-hop.js';

/** What a next hop becomes while its interface is down, and once its interface or instance is gone. */
export const DEAD: NextHopType = {
  name: 'dead',
  output: (path, packet): void => path.refuse(packet, Drop.DeadNextHop, IcmpError.HostUnreachable),
};
