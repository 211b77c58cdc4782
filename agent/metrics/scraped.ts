import { Counter, Gauge, type Metric } from 'prom-client';

export type Sample = readonly [labels: Record<string, string | number>, value: number];

interface Definition {
  readonly name: string;
  readonly help: string;
  readonly labelNames?: readonly string[];
}

/** A metric that is read afresh at each scrape, so a series goes when its subject does. */
export function scraped(definition: Definition, read: () => number | readonly Sample[]): Metric {
  const Type = definition.name.endsWith('_total') ? Counter : Gauge;
  const metric: Counter | Gauge = new Type({
    ...definition,
    registers: [],
    collect() {
      const samples = read();
      metric.reset();
      if (typeof samples === 'number') metric.inc(samples);
      else for (const [labels, value] of samples) metric.inc(labels, value);
    },
  });
  return metric;
}
