import { Histogram, type Metric } from 'prom-client';
import type { Statistics } from '../../stack/statistics/statistics.js';
import type { NodeRouter } from '../router/node-router.js';

const NAME = 'podrouter_lookup_duration_seconds';
const HELP = 'Time per lookup, sampled on real traffic.';
const TABLES = ['demux', 'route', 'pcb'] as const;

/** The forwarding threads fill the buckets themselves, and prom-client cannot be given counts. */
class LookupHistogram extends Histogram {
  constructor(private readonly statistics: Statistics) {
    super({ name: NAME, help: HELP, registers: [] });
  }

  /** What a registry calls to write the text format. */
  async getForPromString(): Promise<object> {
    const values = TABLES.flatMap((table) => {
      const { buckets, sumSeconds } = this.statistics.lookupDurations(table);
      return [
        ...buckets.map(({ upToSeconds, count }) => ({
          metricName: `${NAME}_bucket`,
          labels: { table, le: upToSeconds === Infinity ? '+Inf' : upToSeconds },
          value: count,
        })),
        { metricName: `${NAME}_sum`, labels: { table }, value: sumSeconds },
        { metricName: `${NAME}_count`, labels: { table }, value: buckets.at(-1)!.count },
      ];
    });
    return { name: NAME, help: HELP, type: 'histogram', values };
  }
}

export function lookupMetrics({ stack }: NodeRouter): Metric[] {
  return [new LookupHistogram(stack.statistics)];
}
