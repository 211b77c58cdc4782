// The PCB lookup: one hash table, probed once for each shape of wildcard that is in use.

import { findValue } from '../memory/hash-table.js';
import { NONE, Region } from '../memory/layout.js';

/**
 * The fields that an entry insists on; the rest are wild. Of two entries that match a packet, the
 * one whose fields make the larger number is the better match.
 */
export const enum Field {
  Protocol = 128,
  LocalPort = 64,
  RemotePort = 32,
  Instance = 16,
  LocalAddress = 8,
  RemoteAddress = 4,
  Interface = 2,
  Family = 1,
}

export const enum PcbKey {
  /** Of an entry. A packet has every field, and leaves this word unused. */
  Fields,
  Protocol,
  LocalPort,
  RemotePort,
  Instance,
  Interface,
  Family,
  LocalAddress,
  RemoteAddress = LocalAddress + 4,
  Size = RemoteAddress + 4,
}

/** What a key leads to. */
export const enum PcbRecord {
  /** Names the PCB to the writer. Numbers are not reused, so a stale one resolves to nothing. */
  Number,
  /** The bytes that wait in its queue. Readers add, and the writer subtracts. */
  Queued,
  Size,
}

/** The combinations of fields that entries have, best first. */
export const enum Shapes {
  Count,
  First,
}

/** The field that each word of a key belongs to. */
const FIELD_OF_WORD: Int32Array = new Int32Array(PcbKey.Size)
  .fill(Field.Protocol, PcbKey.Protocol)
  .fill(Field.LocalPort, PcbKey.LocalPort)
  .fill(Field.RemotePort, PcbKey.RemotePort)
  .fill(Field.Instance, PcbKey.Instance)
  .fill(Field.Interface, PcbKey.Interface)
  .fill(Field.Family, PcbKey.Family)
  .fill(Field.LocalAddress, PcbKey.LocalAddress)
  .fill(Field.RemoteAddress, PcbKey.RemoteAddress);

/** Each thread loads this module for itself, and so has its own. */
const probe: Int32Array = new Int32Array(PcbKey.Size);

/** The address of the record of the best match for `key`, or NONE. */
export function lookupPcb(words: Int32Array, key: Int32Array): number {
  // Several probes are not one atomic step. While a better entry is added and a worse one deleted
  // they could miss both, so a search that more than one change overlaps is done again.
  for (;;) {
    const version = Atomics.load(words, Region.PcbVersion);
    const record = search(words, key);
    if (Atomics.load(words, Region.PcbVersion) === version) return record;
  }
}

function search(words: Int32Array, key: Int32Array): number {
  const shapes = words[Region.PcbShapes];
  for (let shape = 0; shape < words[shapes + Shapes.Count]; shape++) {
    const fields = words[shapes + Shapes.First + shape];
    probe[PcbKey.Fields] = fields;
    for (let i = PcbKey.Fields + 1; i < key.length; i++) {
      probe[i] = (fields & FIELD_OF_WORD[i]) !== 0 ? key[i] : 0;
    }
    const value = findValue(words, Region.PcbTable, probe);
    if (value !== NONE) return words[value];
  }
  return NONE;
}
