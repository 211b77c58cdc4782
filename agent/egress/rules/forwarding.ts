// What the node may forward to and from the stack.

import { Prefix } from '../../../stack/addresses.js';
import { action, type Rule, when } from '../../../stack/linux/netlink/netfilter/rules.js';
import type { Chain } from '../../../stack/linux/netlink/netfilter/table.js';
import { IpProtocol } from '../../../stack/protocols/transport.js';
import { type Block, EGRESS_MAC, PROBE_SOURCES } from '../../router/address-plan.js';
import { HOST_END, REPLY_RULE } from '../../router/kernel/kernel.js';
import { METADATA_ADDRESSES } from '../ways-out.js';
import { PUBLISHED, WITH_EGRESS } from './sets.js';
import {
  chain,
  from,
  fromStack,
  isRedirected,
  type NodeFacts,
  Priority,
  toStack,
} from './terms.js';

const TO_PODS = 'to_pods';
const FROM_PODS = 'from_pods';

export function forwardingChains({ blocks }: NodeFacts): Chain[] {
  const { filter } = Priority;
  return [
    chain('replies_prerouting', 'filter', 'prerouting', filter, blocks.map(markReplies)),
    chain('replies_output', 'route', 'output', filter, blocks.map(markReplies)),
    chain('forward', 'filter', 'forward', filter, [
      // The kernel would pass it on untranslated.
      [fromStack, when.state('invalid'), action.drop],
      [fromStack, when.state('new', 'untracked'), action.jump(FROM_PODS)],
      // A NodePort's endpoints are whatever its tenant wrote.
      ...METADATA_ADDRESSES.map((to) => [
        isRedirected,
        when.address('destination', to),
        action.drop,
      ]),
      [toStack, action.jump(TO_PODS)],
    ]),
    { name: FROM_PODS, rules: fromPods(blocks) },
    { name: TO_PODS, rules: toPods(blocks) },
  ];
}

/**
 * The kernel remembers a flow after the stack has ended it, and its late replies must not find a pod
 * that has lost the right to them. So replies go to a station of their own, where they need a session.
 * The router's address leads to no pod without one, and the node's is welcome anyway.
 */
function markReplies({ prefix, router, host }: Block): Rule {
  return [
    when.address('destination', prefix),
    when.direction('reply'),
    when.address('destination', new Prefix(router), false),
    from(host, false),
    action.setMarkBit(REPLY_RULE.markBit),
  ];
}

/**
 * The reverse: the stack remembers a client after the kernel has forgotten it, and a pod's answer then
 * looks like a new flow. That is no way out for a pod that has none. Nor may a tenant address leave, as it
 * would in an answer to a station whose route leads out through the node.
 */
function fromPods(blocks: readonly Block[]): Rule[] {
  const isEgress = when.fromStation(EGRESS_MAC);
  return [
    ...blocks.flatMap(({ family, prefix, router, hostPrefix }) => [
      [isEgress, when.address('source', prefix), action.return],
      // Another node's pod.
      [isEgress, when.address('original destination', hostPrefix), action.return],
      [when.isIn('source', WITH_EGRESS[family]), action.return],
      [from(router), action.return],
    ]),
    [action.drop],
  ];
}

function toPods(blocks: readonly Block[]): Rule[] {
  const isOpenStream = [when.state('established'), when.protocol(IpProtocol.Tcp), when.notSyn()];
  const isFromOutside = when.link('input', HOST_END, false);
  return [
    // NetworkPolicy believes these sources. The stack refuses those of other nodes' pods itself.
    ...blocks.map(({ prefix }) => [isFromOutside, when.address('source', prefix), action.drop]),
    ...PROBE_SOURCES.map((address) => [from(address), action.drop]),
    [when.local('source'), action.drop],
    [when.direction('reply'), action.accept],
    [when.state('related'), action.accept],
    // A connection may outlast its endpoint, but a new SYN could find the address's next pod.
    [isRedirected, ...isOpenStream, action.accept],
    ...blocks.map(({ family }) => [
      isRedirected,
      when.isIn('destination', PUBLISHED[family]),
      action.accept,
    ]),
    [action.drop],
  ];
}
