import { exponentialBuckets, Histogram, type Metric } from 'prom-client';
import type { NodeRouter } from '../router/node-router.js';

/** ADD is the first two, and DEL the third. */
const OPERATIONS = ['reserve', 'attach', 'release', 'check'];

export function cniMetrics({ events }: NodeRouter): Metric[] {
  const durations = new Histogram({
    name: 'podrouter_cni_duration_seconds',
    help: "The agent's time for each request of the CNI binary.",
    labelNames: ['operation', 'result'],
    buckets: exponentialBuckets(0.001, 2, 15),
    registers: [],
  });
  // A rate does not see the first sample of a series that has only just appeared.
  for (const operation of OPERATIONS) {
    for (const result of ['ok', 'error']) durations.zero({ operation, result });
  }
  events.on('served', (method, seconds, succeeded) => {
    const operation = OPERATIONS.find((each) => method === `cni.${each}`);
    if (operation) durations.observe({ operation, result: succeeded ? 'ok' : 'error' }, seconds);
  });
  return [durations];
}
