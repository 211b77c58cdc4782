import { Drop, DROP_NAMES } from '../forwarding/drops.js';
import { allocateCounters, Histogram, LookupTable, Section, Traffic } from './counters.js';

/** Directions are the stack's. An offloaded packet counts once, however many segments it holds. */
export interface InterfaceTraffic {
  readonly receivePackets: number;
  readonly receiveBytes: number;
  readonly transmitPackets: number;
  readonly transmitBytes: number;
}

export interface LookupDurations {
  /** Cumulative. The last has the bound Infinity, and so counts every sample. */
  readonly buckets: readonly { readonly upToSeconds: number; readonly count: number }[];
  readonly sumSeconds: number;
}

const LOOKUP_TABLES = {
  demux: LookupTable.Demux,
  route: LookupTable.Route,
  pcb: LookupTable.Pcb,
} as const;

/** Reads the counters of every thread as one. */
export class Statistics {
  private readonly threads: Float64Array[] = [];

  addThread(): SharedArrayBuffer {
    const buffer = allocateCounters();
    this.threads.push(new Float64Array(buffer));
    return buffer;
  }

  /** Every reason, including those that have not happened. */
  drops(): Record<string, number> {
    const counts = DROP_NAMES.map((name, reason) => [name, this.sum(Section.Drops + reason)]);
    return Object.fromEntries(counts.slice(Drop.None + 1)) as Record<string, number>;
  }

  /** Counts for as long as the index has existed, or since the reading `since`. */
  traffic(interfaceIndex: number, since?: InterfaceTraffic): InterfaceTraffic {
    const at = Section.Interfaces + interfaceIndex * Traffic.Size;
    return {
      receivePackets: this.sum(at + Traffic.ReceivePackets) - (since?.receivePackets ?? 0),
      receiveBytes: this.sum(at + Traffic.ReceiveBytes) - (since?.receiveBytes ?? 0),
      transmitPackets: this.sum(at + Traffic.TransmitPackets) - (since?.transmitPackets ?? 0),
      transmitBytes: this.sum(at + Traffic.TransmitBytes) - (since?.transmitBytes ?? 0),
    };
  }

  lookupDurations(table: keyof typeof LOOKUP_TABLES): LookupDurations {
    const at = Section.Histograms + LOOKUP_TABLES[table] * Histogram.Size;
    let count = 0;
    const buckets = Array.from({ length: Histogram.BucketCount }, (_, i) => {
      count += this.sum(at + Histogram.Buckets + i);
      return { upToSeconds: i === Histogram.BucketCount - 1 ? Infinity : 2 ** i / 1e9, count };
    });
    return { buckets, sumSeconds: this.sum(at + Histogram.SumNanoseconds) / 1e9 };
  }

  private sum(index: number): number {
    return this.threads.reduce((total, values) => total + values[index], 0);
  }
}
