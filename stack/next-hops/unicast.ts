import type { MacAddress } from '../addresses.js';
import { depart } from '../forwarding/depart.js';
import { emit, encodeLinkHeader } from '../forwarding/emit.js';
import type { InterfaceFamily } from '../interfaces/family.js';
import { Ethernet } from '../protocols/ethernet.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

export const enum Unicast {
  /** The outgoing iff's record. */
  Family = Hop.Body,
  /** Set by readers and cleared by the writer, which ages neighbours by it. */
  Used,
  LinkHeader,
}

export const UNICAST: NextHopType = {
  name: 'unicast',
  output(path, packet, hop): void {
    const { words } = path;
    const family = words[hop + Unicast.Family];
    if (!depart(path, packet, family)) return;
    // Written only when it changes, so that workers do not fight over the cache line.
    if (words[hop + Unicast.Used] === 0) path.raiseFlag(hop + Unicast.Used);
    emit(path, packet, family, hop + Unicast.LinkHeader);
  },
};

export function encodeUnicast(iff: InterfaceFamily, station: MacAddress | undefined): number[] {
  return [iff.record, 0, ...encodeLinkHeader(iff.ifl.header(iff.type.protocol, station))];
}

/** Sends to a station whose address is known or, without one, to a point-to-point link's far end. */
export function unicast(iff: InterfaceFamily, station?: MacAddress): NextHopPlan {
  return {
    type: UNICAST,
    identity: `unicast ${iff.serial} ${station?.toString() ?? ''}`,
    get detail(): string {
      const to = station ?? iff.peer;
      return to ? `${to.toString()} on ${iff.ifl.name}` : iff.ifl.name;
    },
    interfaceIndex: iff.ifl.index,
    dependsOn: iff,
    encode: () => encodeUnicast(iff, station ?? iff.peer),
  };
}

/** Sends to an Ethernet link's far end as another station, by which the far end can tell these apart. */
export function unicastAs(iff: InterfaceFamily, source: MacAddress): NextHopPlan {
  const plan = unicast(iff);
  return {
    ...plan,
    identity: `${plan.identity} as ${source.toString()}`,
    encode(): number[] {
      const header = iff.ifl.header(iff.type.protocol);
      header.set(source.toBytes(), Ethernet.Source);
      return [iff.record, 0, ...encodeLinkHeader(header)];
    },
  };
}
