import { demultiplex, Demux } from '../demux/demux.js';
import { ETHERNET_FRAMING } from '../demux/ethernet-framing.js';
import { INPUTS } from '../demux/inputs.js';
import { Drop } from '../forwarding/drops.js';
import type { Packet } from '../forwarding/packet.js';
import { NONE } from '../memory/layout.js';
import { Hop, type NextHopType } from './next-hop.js';

const enum Patch {
  FarPort = Hop.Body,
}

/** Each crossing may hold spare packets until it returns, and there are only so many. */
const MAX_LOOKUPS: number = 6;

/** Forgets all but the frame, the work left to do on it, and how far it has come. */
function arriveAgain(packet: Packet, port: number): void {
  const { start, end, segmentation, segmentSize, checksumStart, lookups } = packet;
  packet.reset(0);
  packet.start = start;
  packet.end = end;
  packet.segmentation = segmentation;
  packet.segmentSize = segmentSize;
  packet.checksumStart = checksumStart;
  packet.lookups = lookups + 1;
  packet.port = port;
  packet.framing = ETHERNET_FRAMING;
}

/** The output of one of two devices that are wired back to back: the other receives the frame. */
export const PATCH: NextHopType = {
  name: 'patch',
  output(path, packet, hop): void {
    const { words } = path;
    if (packet.lookups >= MAX_LOOKUPS) return path.drop(packet, Drop.LookupLoop);
    arriveAgain(packet, words[hop + Patch.FarPort]);
    const match = demultiplex(path, packet);
    if (match === NONE) return;
    const input = INPUTS[words[match + Demux.Input]];
    if (input(path, packet, words[match + Demux.Argument])) path.trackAndRoute(packet);
  },
};
