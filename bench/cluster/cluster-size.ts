import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Study, Table } from '../model.js';
import { summarise } from '../sampling.js';
import type { Cost } from './cluster-size-process.js';

const SCRIPT: string = fileURLToPath(new URL('cluster-size-process.js', import.meta.url));
/** With 30 pods and 2 Services for each. The larger is Kubernetes' own limit. */
const NODE_COUNTS: number[] = [500, 5000];

/** In a new process, so that the growth of its resident memory is all the cluster's. */
function measure(nodes: number): Cost {
  const output = execFileSync(process.execPath, ['--expose-gc', SCRIPT, String(nodes)]);
  return JSON.parse(output.toString()) as Cost;
}

/** One run of each size, since the larger takes most of a minute. */
export const clusterSize: Study = {
  name: 'cluster',
  run() {
    const costs = NODE_COUNTS.map(measure);
    const table = (title: string, unit: string, part: keyof Cost): Table => {
      const rows = Object.keys(costs[0][part]).flatMap((label) =>
        costs.map((cost, position) => ({
          label: `${label}, ${NODE_COUNTS[position].toLocaleString('en')} nodes`,
          ...summarise([cost[part][label]]),
        })),
      );
      return { title, unit, better: 'lower', compared: false, rows };
    };
    return Promise.resolve([
      table('Time to take in a cluster', 's', 'seconds'),
      table('Resident memory for a cluster', 'MiB', 'mebibytes'),
      table('Time for one change to a cluster', 'ms', 'milliseconds'),
    ]);
  },
};
