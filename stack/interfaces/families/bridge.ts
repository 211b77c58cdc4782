import { MacAddress } from '../../addresses.js';
import { Bridge, stationKey } from '../../bridging/bridge.js';
import { BRIDGE_SLOT, bridgeInput } from '../../bridging/input.js';
import { ANY_PROTOCOL } from '../../demux/framing.js';
import { discard } from '../../next-hops/discard.js';
import type { FamilyType } from './family-type.js';

/** IEEE 802.1Q bridging among the iffs of one instance. It has no addresses. */
export const BRIDGE_FAMILY: FamilyType = {
  name: 'bridge',
  slot: BRIDGE_SLOT,
  protocol: ANY_PROTOCOL,
  rides: ['ethernet'],
  minimumMtu: 46,
  keyBits: 48,
  input: bridgeInput,
  isPromiscuous: true,
  linkProtocols: [],
  receive: (iff, packet) => Bridge.of(iff).learn(iff, packet.sourceStation),
  stateChanged: (iff) => Bridge.of(iff).portChanged(iff),
  groupRoutes: () => [],

  formatKey({ words: [first = 0, second = 0], length }) {
    const station = new MacAddress(first >>> 16, (first << 16) | (second >>> 16));
    return `${station.toString()}/${length}`;
  },

  permanentRoutes: () => [
    // The first port to come up replaces this one with the flood next hop.
    { prefix: { words: [], length: 0 }, nextHop: discard() },
    // IEEE 802.1Q 8.6.3: the addresses of protocols that end at the next device.
    { prefix: stationKey(MacAddress.parse('01:80:c2:00:00:00'), 44), nextHop: discard() },
  ],
};
