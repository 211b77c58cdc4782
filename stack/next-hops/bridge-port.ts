import { relay } from '../bridging/relay.js';
import { Drop } from '../forwarding/drops.js';
import { encodeLinkHeader } from '../forwarding/emit.js';
import type { InterfaceFamily } from '../interfaces/family.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

export const enum BridgePort {
  /** The outgoing iff's record. */
  Family = Hop.Body,
  /** Set by readers when the station sends, and cleared by the writer, which ages it by this. */
  Heard,
  LinkHeader,
}

export const BRIDGE_PORT: NextHopType = {
  name: 'bridge-port',
  output(path, packet, hop): void {
    const { words } = path;
    // IEEE 802.1Q 8.6.1: its destination has had it already.
    if (words[hop + Hop.InterfaceIndex] === packet.interfaceIndex) {
      return path.drop(packet, Drop.SamePort);
    }
    relay(path, packet, words[hop + BridgePort.Family], hop + BridgePort.LinkHeader);
  },
};

/**
 * Sends a bridged frame out of one port. Each `station` has a next hop of its own, to be aged by.
 * It rests on nothing: the bridge withdraws it before the port goes, since a dead next hop is for IP.
 */
export function bridgePort(iff: InterfaceFamily, station: string = 'all'): NextHopPlan {
  return {
    type: BRIDGE_PORT,
    identity: `bridge-port ${iff.serial} ${station}`,
    detail: iff.ifl.name,
    interfaceIndex: iff.ifl.index,
    encode: () => [iff.record, 0, ...encodeLinkHeader(iff.ifl.header(iff.type.protocol))],
  };
}
