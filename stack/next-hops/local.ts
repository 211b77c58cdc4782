// The next hops that recognise an address as this router's own.

import { admit } from '../forwarding/admit.js';
import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import type { Packet } from '../forwarding/packet.js';
import { NONE } from '../memory/layout.js';
import type { NextHopPlan, NextHopType } from './next-hop.js';

function receive(path: Forwarder, packet: Packet): void {
  if (admit(path, packet, NONE)) path.pcbs.deliver(packet);
}

/** A shared address is never forwarded (RFC 2644), and earns no ICMP error (RFC 1812 4.3.2.7). */
export function receiveShared(path: Forwarder, packet: Packet): void {
  packet.toGroup = true;
  if (packet.originated) path.drop(packet, Drop.NoRoute);
  else receive(path, packet);
}

export const LOCAL: NextHopType = { name: 'local', output: receive };
export const RECEIVE_ONLY: NextHopType = { name: 'receive-only', output: receiveShared };
export const BROADCAST: NextHopType = { name: 'broadcast', output: receiveShared };

/** One of our unicast addresses. What we send to it loops back. */
export function local(): NextHopPlan {
  return { type: LOCAL, identity: 'local' };
}

/** An address that we listen to but that names no one node, such as the all-nodes group. */
export function receiveOnly(): NextHopPlan {
  return { type: RECEIVE_ONLY, identity: 'receive-only' };
}

export function broadcast(): NextHopPlan {
  return { type: BROADCAST, identity: 'broadcast' };
}
