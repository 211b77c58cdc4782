import type { Metric } from 'prom-client';
import type { KernelDatapath } from '../../stack/linux/drivers/kernel-datapath.js';
import type { NodeRouter } from '../router/node-router.js';
import { scraped } from './scraped.js';

export function healthMetrics(router: NodeRouter, datapath: KernelDatapath): Metric[] {
  return [
    scraped({ name: 'podrouter_ready', help: '1 if the agent forwards and can add pods.' }, () =>
      Number(router.whyNotReady === undefined && datapath.problem === undefined),
    ),
    scraped(
      {
        name: 'podrouter_reconcile_failures',
        help: 'Changes that have failed and are being retried.',
      },
      () => router.reconciler.failures().length,
    ),
    scraped(
      {
        name: 'podrouter_worker_cpu_seconds_total',
        help: "Each forwarding thread's CPU time, the kernel's share included.",
        labelNames: ['worker'],
      },
      () => datapath.cpuSeconds().map((seconds, worker) => [{ worker }, seconds]),
    ),
  ];
}
