// What keeps translated flows, and strangers, out of the node's tunnels.

import { action, type Rule, when } from '../../../stack/linux/netlink/netfilter/rules.js';
import type { Chain } from '../../../stack/linux/netlink/netfilter/table.js';
import { IpProtocol } from '../../../stack/protocols/transport.js';
import type { OutsideTunnel } from '../tunnels.js';
import { chain, from, isOriginal, isRedirected, type NodeFacts, Priority } from './terms.js';

export function tunnelChains({ tunnelPorts, outsideTunnels }: NodeFacts): Chain[] {
  // A translated flow has a node's address: it could forge tunnel packets, or take them for answers.
  const forgeries = tunnelPorts.map((port) => [
    when.port('destination', IpProtocol.Udp, port),
    isOriginal,
    isRedirected,
    action.drop,
  ]);
  const taps = tunnelPorts.map((port) => [
    when.port('source', IpProtocol.Udp, port),
    isOriginal,
    when.translated('source'),
    action.drop,
  ]);
  return [
    chain('tunnels_input', 'filter', 'input', Priority.filter, [
      ...forgeries,
      ...outsideTunnels.flatMap(onlyFromPeer),
    ]),
    chain('tunnels_postrouting', 'filter', 'postrouting', Priority.afterSnat, [
      ...forgeries,
      ...taps,
    ]),
  ];
}

/** The kernel's VXLAN device sends to its peer, but takes frames from anyone. */
function onlyFromPeer({ port, vni, remote }: OutsideTunnel): Rule[] {
  const isForIt = [when.port('destination', IpProtocol.Udp, port), when.vni(vni)];
  return [
    [...isForIt, from(remote), action.accept],
    [...isForIt, action.drop],
  ];
}
