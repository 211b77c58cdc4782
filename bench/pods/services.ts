/** What a Service costs: in throughput under a policy, and for each new connection among many. */
import { type Host, Lab, type Pod } from '../../lab/index.js';
import { service } from '../../lab/services.js';
import { waitFor } from '../../lab/wait.js';
import type { Study } from '../model.js';
import { interleave, summarise } from '../sampling.js';
import { compare, type Peer } from './comparison.js';
import { tcpThroughput } from './measures/tcp-throughput.js';
import { podrouter } from './peers/podrouter.js';

const IPERF_PORT = 5201;
const PORT = 80;
const SERVICE_COUNTS = [10_000, 10];
/** A manifest has a limit on its size. */
const SERVICES_IN_A_FILE = 1000;
/** Reading twenty thousand YAML documents takes a busy machine minutes. */
const LOADING_MS = 600_000;
const CONNECTIONS_A_SAMPLE = 1000;
/** A prime, so that one connection's Service lies far from the last one's. */
const STRIDE = 7919;

function clusterIP(number: number): string {
  return `10.96.${1 + (number >> 8)}.${number & 0xff}`;
}

function serviceFor(server: Pod, number: number, port: number): object[] {
  const options = { ports: [{ port }], endpoints: [server.address()] };
  return service(`bench/s${number}`, [clusterIP(number)], options);
}

async function accepts(client: Host, address: string): Promise<boolean> {
  const socket = await client.connect(address, PORT).catch(() => undefined);
  socket?.resetAndDestroy();
  return socket !== undefined;
}

/** Both pods are isolated both ways, so each packet meets two filters and a translation. */
const behindService: Peer = {
  name: 'Service and policy',
  async setUp(lab) {
    const rule = { ports: [{ port: IPERF_PORT }] };
    const peers = [{ podSelector: {} }];
    lab.manifests.write('policy', {
      apiVersion: 'networking.k8s.io/v1',
      kind: 'NetworkPolicy',
      metadata: { namespace: 'bench', name: 'iperf' },
      spec: {
        podSelector: {},
        ingress: [{ ...rule, from: peers }],
        egress: [{ ...rule, to: peers }],
      },
    });
    const node = await lab.addNode('n1');
    const client = await node.addPod('bench/client', { labels: {} });
    const server = await node.addPod('bench/server', { labels: {} });
    lab.manifests.write('service', ...serviceFor(server, 0, IPERF_PORT));
    await waitFor('the Service', async () =>
      (await node.agent.cli('show routes')).includes(clusterIP(0)),
    );
    if (await client.reaches(server.address())) throw new Error('the policy is not in force');
    return { client, server, address: clusterIP(0), daemonPid: node.agent.process.pid };
  },
};

export const serviceThroughput: Study = compare({
  name: 'service',
  circumstance: 'through a Service',
  measure: tcpThroughput,
  peers: [behindService, { ...podrouter, name: 'direct' }],
});

/** Gives a function that times connections, one after another, to each Service in turn. */
async function withServices(lab: Lab, count: number): Promise<() => Promise<number>> {
  const node = await lab.addNode('n1');
  const [client, server] = [await node.addPod('bench/client'), await node.addPod('bench/server')];
  await server.listen(() => {}, PORT);
  const lasts: number[] = [];
  for (let first = 0; first < count; first += SERVICES_IN_A_FILE) {
    const length = Math.min(SERVICES_IN_A_FILE, count - first);
    const documents = Array.from({ length }, (_, i) => serviceFor(server, first + i, PORT));
    lab.manifests.write(`services-${first}`, ...documents.flat());
    lasts.push(first + length - 1);
  }
  for (const last of lasts)
    await waitFor('the Services', () => accepts(client, clusterIP(last)), LOADING_MS);

  let next = 0;
  return async () => {
    const start = performance.now();
    for (let i = 0; i < CONNECTIONS_A_SAMPLE; i++) {
      next = (next + STRIDE) % count;
      (await client.connect(clusterIP(next), PORT)).resetAndDestroy();
    }
    return (1000 * (performance.now() - start)) / CONNECTIONS_A_SAMPLE;
  };
}

export const newConnections: Study = {
  name: 'connections',
  run: ({ rounds }) =>
    Lab.run((one) =>
      Lab.run(async (other) => {
        const [many, few] = SERVICE_COUNTS;
        const timers = [await withServices(one, many), await withServices(other, few)];
        const samples = await interleave(timers, rounds, (time) => time());
        const rows = SERVICE_COUNTS.map((count, i) => ({
          label: `${count.toLocaleString('en')} Services`,
          ...summarise(samples[i]),
        }));
        const title = 'New TCP connection to a Service, from Node.js to Node.js';
        return [{ title, unit: 'µs', better: 'lower', rows }];
      }),
    ),
};
