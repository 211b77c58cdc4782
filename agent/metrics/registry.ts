import { type Metric, Registry } from 'prom-client';
import type { KernelDatapath } from '../../stack/linux/drivers/kernel-datapath.js';
import type { NodeRouter } from '../router/node-router.js';
import { addressPoolMetrics } from './address-pools.js';
import { cniMetrics } from './cni.js';
import { healthMetrics } from './health.js';
import { lookupMetrics } from './lookups.js';
import { prerequisiteMetrics } from './prerequisites.js';
import { tableMetrics } from './tables.js';
import { trafficMetrics } from './traffic.js';

const METRICS: readonly ((router: NodeRouter, datapath: KernelDatapath) => Metric[])[] = [
  trafficMetrics,
  lookupMetrics,
  tableMetrics,
  addressPoolMetrics,
  cniMetrics,
  healthMetrics,
  prerequisiteMetrics,
];

export function metricsOf(router: NodeRouter, datapath: KernelDatapath): Registry {
  const registry = new Registry();
  const metrics = METRICS.flatMap((create) => create(router, datapath));
  for (const metric of metrics) registry.registerMetric(metric);
  return registry;
}
