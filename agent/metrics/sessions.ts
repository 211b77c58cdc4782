import { Gauge, type Metric } from 'prom-client';
import type { NodeRouter } from '../router/node-router.js';

export function sessionMetrics({ stack }: NodeRouter): Metric[] {
  const gauge = (name: string, help: string, field: 'count' | 'capacity'): Metric =>
    new Gauge({
      name,
      help,
      registers: [],
      collect() {
        this.set(stack.sessions?.[field] ?? 0);
      },
    });
  return [
    gauge('podrouter_sessions', 'Entries in use in the session table.', 'count'),
    gauge('podrouter_sessions_capacity', 'Entries that the session table holds.', 'capacity'),
  ];
}
