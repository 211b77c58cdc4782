import { Counter, type Metric } from 'prom-client';
import type { InterfaceTraffic } from '../../stack/statistics/statistics.js';
import { printable } from '../cli/terminal.js';
import type { NodeRouter } from '../router/node-router.js';

const COUNTERS: readonly [name: string, field: keyof InterfaceTraffic, help: string][] = [
  ['receive_packets', 'receivePackets', 'Packets that the stack received, as from a pod.'],
  ['receive_bytes', 'receiveBytes', 'Bytes that the stack received, with link headers.'],
  ['transmit_packets', 'transmitPackets', 'Packets that the stack sent, as to a pod.'],
  ['transmit_bytes', 'transmitBytes', 'Bytes that the stack sent, with link headers.'],
];

export function trafficMetrics(router: NodeRouter): Metric[] {
  return [...COUNTERS.map((counter) => interfaceCounter(router, ...counter)), dropCounter(router)];
}

function interfaceCounter(
  router: NodeRouter,
  name: string,
  field: keyof InterfaceTraffic,
  help: string,
): Metric {
  return new Counter({
    name: `podrouter_interface_${name}_total`,
    help,
    labelNames: ['interface', 'routing_instance', 'pod_namespace', 'pod_name'],
    registers: [],
    collect() {
      this.reset();
      for (const ifl of router.stack.interfaces.logicals()) {
        const [iff] = ifl.families();
        const pod = router.podOf(ifl);
        const labels = {
          interface: ifl.name,
          routing_instance: iff?.instance.name ?? '',
          pod_namespace: printable(pod?.namespace ?? ''),
          pod_name: printable(pod?.name ?? ''),
        };
        this.inc(labels, ifl.traffic()[field]);
      }
    },
  });
}

function dropCounter({ stack }: NodeRouter): Metric {
  return new Counter({
    name: 'podrouter_drops_total',
    help: 'Packets that the stack dropped.',
    labelNames: ['reason'],
    registers: [],
    collect() {
      this.reset();
      for (const [reason, count] of Object.entries(stack.statistics.drops())) {
        this.inc({ reason }, count);
      }
    },
  });
}
