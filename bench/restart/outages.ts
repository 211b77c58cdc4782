/** How long pods' packets stop for a restart, and for an upgrade. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Stream } from '../../lab/flows.js';
import { type Agent, Lab, resource } from '../../lab/index.js';
import { denyIngress } from '../../lab/standing-traffic.js';
import type { Settings, Study, Table } from '../model.js';
import { interleave, summarise } from '../sampling.js';

/** An almost empty node, and kubelet's default limit. */
const POD_COUNTS = [2, 110];
const INTERVAL_MS = 1;

const EVENTS: Record<string, (agent: Agent) => Promise<unknown>> = {
  'SIGKILL, and a start at once': async (agent) => {
    await agent.stop('SIGKILL');
    await agent.start();
  },
  'an upgrade': (agent) => agent.upgrade(),
  nothing: () => sleep(2000),
};

export const outages: Study = {
  name: 'restart',
  run: (settings) => Lab.run((lab) => measure(lab, settings)),
};

async function measure(lab: Lab, { rounds }: Settings): Promise<Table[]> {
  const blue = { namespaces: ['bench'], subnets: ['192.168.0.0/24', 'fd00:aa::/64'] };
  lab.manifests.write(
    'blue',
    resource('RoutingInstance', 'blue', blue),
    denyIngress('bench', 'client'),
  );
  const node = await lab.addNode('n1');
  const client = await node.addPod('bench/client', { labels: { app: 'client' } });
  const server = await node.addPod('bench/server');
  let [pods, port] = [2, 7000];

  const silenceDuring = async (event: (agent: Agent) => Promise<unknown>): Promise<number> => {
    const target = { address: server.address(), port: port++ };
    const stream = await Stream.start(client, server, target, INTERVAL_MS);
    const done = event(node.agent);
    // Launching a process stops this one, and so the stream, for a moment.
    stream.forgetSilences();
    await done;
    return (await stream.stop()).longestSilenceMs;
  };
  const tables: Table[] = [];
  for (const count of POD_COUNTS) {
    while (pods < count) await node.addPod(`bench/pod-${pods++}`);
    const samples = await interleave(Object.values(EVENTS), rounds, silenceDuring);
    tables.push({
      title: `Longest silence in an echo every millisecond, ${count} pods`,
      unit: 'ms',
      compared: false,
      rows: Object.keys(EVENTS).map((label, i) => ({ label, ...summarise(samples[i]) })),
    });
  }
  return tables;
}
