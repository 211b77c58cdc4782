import type { Metric } from 'prom-client';
import { Region } from '../../stack/memory/layout.js';
import type { NodeRouter } from '../router/node-router.js';
import { scraped } from './scraped.js';

const WORD_BYTES = Int32Array.BYTES_PER_ELEMENT;

export function tableMetrics({ stack }: NodeRouter): Metric[] {
  const { instances, nextHops, memory, sessions } = stack;
  const gauge = (name: string, help: string, read: () => number): Metric =>
    scraped({ name: `podrouter_${name}`, help }, read);
  const labelNames = ['routing_instance', 'family'];
  return [
    scraped({ name: 'podrouter_routes', help: 'Routes in each table.', labelNames }, () =>
      [...instances.all()].flatMap((instance) =>
        Array.from(instance.allTables(), ({ family, size }) => [
          { routing_instance: instance.name, family: family.name },
          size,
        ]),
      ),
    ),
    gauge('next_hops', 'Next hops, which routes share.', () => nextHops.size),
    gauge('table_memory_bytes', 'Table memory in use.', () => memory.heap.usedWords * WORD_BYTES),
    gauge(
      'table_memory_capacity_bytes',
      'The ceiling on table memory.',
      () => (memory.words.length - Region.Heap) * WORD_BYTES,
    ),
    gauge('sessions', 'Entries in use in the session table.', () => sessions?.count ?? 0),
    gauge(
      'sessions_capacity',
      'Entries that the session table holds.',
      () => sessions?.capacity ?? 0,
    ),
  ];
}
