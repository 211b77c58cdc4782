import type { Metric } from 'prom-client';
import type { LogicalInterface } from '../../stack/interfaces/logical.js';
import type { InterfaceTraffic } from '../../stack/statistics/statistics.js';
import { printable } from '../cli/terminal.js';
import type { NodeRouter } from '../router/node-router.js';
import { scraped } from './scraped.js';

const COUNTERS: readonly [name: string, field: keyof InterfaceTraffic, help: string][] = [
  ['receive_packets', 'receivePackets', 'Packets that the stack received, as from a pod.'],
  ['receive_bytes', 'receiveBytes', 'Bytes that the stack received, with link headers.'],
  ['transmit_packets', 'transmitPackets', 'Packets that the stack sent, as to a pod.'],
  ['transmit_bytes', 'transmitBytes', 'Bytes that the stack sent, with link headers.'],
];

export function trafficMetrics(router: NodeRouter): Metric[] {
  const { interfaces, statistics } = router.stack;
  const labelNames = ['interface', 'routing_instance', 'pod_namespace', 'pod_name'];
  return [
    ...COUNTERS.map(([name, field, help]) =>
      scraped({ name: `podrouter_interface_${name}_total`, help, labelNames }, () =>
        Array.from(interfaces.logicals(), (ifl) => [labelsOf(router, ifl), ifl.traffic()[field]]),
      ),
    ),
    scraped(
      {
        name: 'podrouter_drops_total',
        help: 'Packets that the stack dropped.',
        labelNames: ['reason'],
      },
      () => Object.entries(statistics.drops()).map(([reason, count]) => [{ reason }, count]),
    ),
  ];
}

function labelsOf(router: NodeRouter, ifl: LogicalInterface): Record<string, string> {
  const [iff] = ifl.families();
  const pod = router.podOf(ifl);
  return {
    interface: ifl.name,
    routing_instance: iff?.instance.name ?? '',
    pod_namespace: printable(pod?.namespace ?? ''),
    pod_name: printable(pod?.name ?? ''),
  };
}
