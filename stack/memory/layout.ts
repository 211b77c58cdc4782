// Every table lives in one shared Int32Array, and a record's address is its index there.
// Record layouts are const enums, which compile to literals; the last member is the record's size.

export const enum Limit {
  /** Threads that forward: the workers, and the writer as reader 0. */
  Readers = 33,
  Interfaces = 1 << 16,
  Instances = 1 << 16,
  FamiliesPerInstance = 4,
  NextHops = 1 << 20,
}

export const CACHE_LINE_WORDS: number = 16;

/** The fixed part of table memory. Word 0 stays unused, so that address 0 can mean "none". */
export const enum Region {
  /** Words up to here stay zero, so that a field of the record at NONE reads as NONE. */
  Epoch = 31,
  DemuxTable = 32,
  /** Changes whenever any filter does. */
  FilterRevision = 40,
  PcbTable = 48,
  PcbShapes,
  PcbVersion,
  /** One cache line for each reader. */
  ReaderEpochs = 64,
  /** The root entry of each route table, by instance and family. */
  RouteTables = ReaderEpochs + Limit.Readers * 16,
  /** The address of each next hop's current record, by next hop number. */
  NextHops = RouteTables + Limit.Instances * Limit.FamiliesPerInstance,
  Heap = NextHops + Limit.NextHops,
}

export const NONE: number = 0;
