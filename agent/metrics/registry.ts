import { type Metric, Registry } from 'prom-client';
import type { NodeRouter } from '../router/node-router.js';
import { lookupMetrics } from './lookups.js';
import { sessionMetrics } from './sessions.js';
import { trafficMetrics } from './traffic.js';

/** Each reads the router when it is scraped, and keeps no series between scrapes. */
const METRICS: readonly ((router: NodeRouter) => Metric[])[] = [
  trafficMetrics,
  lookupMetrics,
  sessionMetrics,
];

export function metricsOf(router: NodeRouter): Registry {
  const registry = new Registry();
  for (const metric of METRICS.flatMap((create) => create(router))) registry.registerMetric(metric);
  return registry;
}
