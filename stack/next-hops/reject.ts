import { Drop } from '../forwarding/drops.js';
import { IcmpError } from '../protocols/icmp-errors.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

const enum Reject {
  Reason = Hop.Body,
  Error,
}

const CAUSES = {
  'no-route': [Drop.NoRoute, IcmpError.NoRoute],
  unreachable: [Drop.RejectRoute, IcmpError.HostUnreachable],
  prohibited: [Drop.RejectRoute, IcmpError.Prohibited],
} as const;

export const REJECT: NextHopType = {
  name: 'reject',
  output(path, packet, hop): void {
    path.refuse(packet, path.words[hop + Reject.Reason], path.words[hop + Reject.Error]);
  },
};

/** Drops the packet and tells its sender why. */
export function reject(cause: keyof typeof CAUSES = 'unreachable'): NextHopPlan {
  return { type: REJECT, identity: `reject ${cause}`, detail: cause, encode: () => CAUSES[cause] };
}
