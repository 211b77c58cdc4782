import type { Metric } from 'prom-client';
import type { NodeRouter } from '../router/node-router.js';
import { scraped } from './scraped.js';

export function prerequisiteMetrics({
  prerequisites,
}: Pick<NodeRouter, 'prerequisites'>): Metric[] {
  return [
    scraped(
      {
        name: 'podrouter_prerequisite_unmet',
        help: '1 if the node lacks something that its pods need.',
        labelNames: ['check'],
      },
      () =>
        [...(prerequisites?.findings.values() ?? [])]
          .filter(({ status }) => status !== 'skipped')
          .map(({ check, status }) => [{ check }, Number(status === 'failed')]),
    ),
  ];
}
