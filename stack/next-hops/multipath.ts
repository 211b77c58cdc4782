import { ConfigurationError } from '../errors.js';
import { memberForFlow } from '../forwarding/flow-hash.js';
import { NONE } from '../memory/layout.js';
import { DEAD } from './dead.js';
import { HOLD } from './hold.js';
import { Hop, type NextHop, type NextHopPlan, type NextHopType } from './next-hop.js';

/** Each packet weighs every member. */
const MAX_MEMBERS: number = 64;

export const MULTIPATH: NextHopType = {
  name: 'multipath',
  output(path, packet, hop): void {
    const member = memberForFlow(path.words, hop + Hop.Body, 1, packet);
    if (member === NONE) DEAD.output(path, packet, hop);
    else path.output(packet, path.words[member]);
  },
};

/** A gateway that has not answered is asked again and again, so it needs no traffic to return. */
function usable(members: readonly NextHop[]): readonly NextHop[] {
  const alive = members.filter((member) => member.isUp);
  const resolved = alive.filter((member) => member.type !== HOLD);
  return resolved.length > 0 ? resolved : alive;
}

/** Equal-cost multipath: spreads flows over those of `plans` that work. */
export function multipath(plans: readonly NextHopPlan[]): NextHopPlan {
  const byIdentity = new Map(plans.map((plan) => [plan.identity, plan]));
  if (byIdentity.size === 0 || byIdentity.size > MAX_MEMBERS) {
    throw new ConfigurationError(`multipath takes from 1 to ${MAX_MEMBERS} next hops`);
  }
  const members = [...byIdentity.values()];
  return {
    type: MULTIPATH,
    identity: `multipath ${JSON.stringify([...byIdentity.keys()].sort())}`,
    get detail(): string {
      return members.map((member) => member.detail ?? member.type.name).join(', ');
    },
    members,
    encode(nextHops): number[] {
      const ids = usable(nextHops).map((member) => member.id);
      return [ids.length, ...ids];
    },
  };
}
