// From a frame to its logical interface and the function that takes it, in one search.

import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import type { Packet } from '../forwarding/packet.js';
import { findValue } from '../memory/hash-table.js';
import { NONE, Region } from '../memory/layout.js';
import { Key } from './framing.js';

/** What a demux key leads to. */
export const enum Demux {
  InterfaceIndex,
  /** A position in INPUTS, and the argument to call it with. */
  Input,
  Argument,
  /** The interface's own station address. */
  StationHigh,
  StationLow,
  KnownStationsOnly,
  Size,
}

export function newDemuxKey(): Int32Array {
  return new Int32Array(Key.Size);
}

/** The address of the matching entry, or NONE if the frame was not for us and has been dropped. */
export function demultiplex(path: Forwarder, packet: Packet): number {
  const { words, demuxKey } = path;
  demuxKey[Key.Port] = packet.port;
  if (!packet.framing.extractKey(packet, demuxKey)) return miss(path, packet, Drop.TruncatedFrame);
  const match = findValue(words, Region.DemuxTable, demuxKey);
  if (match === NONE) return miss(path, packet, Drop.NoDemuxMatch);
  packet.interfaceIndex = words[match + Demux.InterfaceIndex];
  const fault = packet.framing.admit(path, packet, match);
  if (fault !== Drop.None) return miss(path, packet, fault);
  path.counters.received(packet.interfaceIndex, packet.length);
  return match;
}

function miss(path: Forwarder, packet: Packet, reason: Drop): number {
  path.drop(packet, reason);
  return NONE;
}
