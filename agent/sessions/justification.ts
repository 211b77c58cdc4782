// A translating session skips the routes that led to it. This asks whether they still would.

import type { Address } from '../../stack/addresses.js';
import { BY_DIRECTION } from '../../stack/next-hops/by-direction.js';
import { DISCARD } from '../../stack/next-hops/discard.js';
import { INSTANCE } from '../../stack/next-hops/instance.js';
import type { NextHopPlan } from '../../stack/next-hops/next-hop.js';
import { REJECT } from '../../stack/next-hops/reject.js';
import { SOURCE_CHECK } from '../../stack/next-hops/source-check.js';
import { TRANSLATE } from '../../stack/next-hops/translate.js';
import type { RoutingInstance } from '../../stack/routes/instances.js';
import { pairKey } from '../../stack/routes/route-key.js';
import type { FlowDescription, SessionDescription } from '../../stack/sessions/sessions.js';
import type { Stack } from '../../stack/stack.js';
import { isBalancer } from '../services/balancer.js';

/** More than any way that the packet path would follow. */
const MAX_STEPS = 32;

export function isJustified(stack: Stack, session: SessionDescription): boolean {
  if (!hasSender(stack, session.original)) return false;
  // The load balancer checks a remembered backend each time that it uses one.
  if (session.phase === 'affinity') return true;
  return session.translates ? isStillRouted(stack, session) : hasSender(stack, session.reply);
}

function hasSender(stack: Stack, { instance, source, destination }: FlowDescription): boolean {
  return !isDeadEnd(lookUp(stack.instances.byIndex(instance), source, destination));
}

function isStillRouted(stack: Stack, session: SessionDescription): boolean {
  const { original, reply } = session;
  let { source, destination } = original;
  let isBalanced = false;
  let plan = lookUp(stack.instances.byIndex(original.instance), destination, source);
  for (let step = 0; step < MAX_STEPS && plan && !isDeadEnd(plan); step++) {
    if (plan.type === INSTANCE) {
      plan = lookUp(plan.dependsOn as RoutingInstance, destination, source);
    } else if ([TRANSLATE, SOURCE_CHECK, BY_DIRECTION].includes(plan.type)) {
      if (plan.type === TRANSLATE) source = reply.destination;
      plan = plan.members![0];
    } else if (isBalancer(plan)) {
      plan = isBalanced ? plan.otherwise : plan.continuationOf(session);
      isBalanced = true;
      destination = reply.source;
      if (isToSender(stack, session)) source = reply.destination;
    } else {
      const iff = stack.interfaces.byIndex(plan.interfaceIndex ?? 0)?.family(destination.family);
      return (
        source.equals(reply.destination) &&
        destination.equals(reply.source) &&
        (iff?.instance.index ?? reply.instance) === reply.instance
      );
    }
  }
  return false;
}

/** A pod that calls itself, at either of its addresses, sees another source. */
function isToSender(stack: Stack, { original, reply }: SessionDescription): boolean {
  const instance = stack.instances.byIndex(original.instance);
  const [sender, backend] = [original.source, reply.source].map(
    (address) => lookUp(instance, address, original.destination)?.interfaceIndex,
  );
  return sender !== undefined && sender === backend;
}

function lookUp(
  instance: RoutingInstance | undefined,
  destination: Address,
  source: Address,
): NextHopPlan | undefined {
  return instance?.table(destination.family).find(pairKey(destination, source))?.nextHop.plan;
}

function isDeadEnd(plan: NextHopPlan | undefined): boolean {
  return !plan || plan.type === REJECT || plan.type === DISCARD;
}
