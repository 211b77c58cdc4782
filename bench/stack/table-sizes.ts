import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Study, Table } from '../model.js';
import { summarise } from '../sampling.js';
import type { Cost, Load } from './table-sizes-process.js';

const SCRIPT: string = fileURLToPath(new URL('table-sizes-process.js', import.meta.url));
/** Memory hardly varies, and each sample has to read the whole list again. */
const MAX_ROUNDS: number = 3;

/** In a new process each time, so that the growth of its resident memory is all the table's. */
function measure(load: Load, rounds: number): Cost[] {
  return Array.from({ length: Math.min(rounds, MAX_ROUNDS) }, () => {
    const output = execFileSync(process.execPath, ['--expose-gc', SCRIPT, JSON.stringify(load)]);
    return JSON.parse(output.toString()) as Cost;
  });
}

function table(
  title: string,
  unit: string,
  of: Cost[][],
  noun: string,
  value: (cost: Cost) => number,
): Table {
  const rows = of.map((costs) => ({
    label: `${costs[0].count.toLocaleString('en')} ${noun}`,
    ...summarise(costs.map(value)),
  }));
  return { title, unit, better: 'lower', compared: false, rows };
}

export const tableSizes: Study = {
  name: 'tables',
  run({ rounds, prefixes }) {
    const routes = [1, 10].map((every) => measure({ prefixes, every }, rounds));
    const instances = [1000, 10_000].map((count) => measure({ instances: count }, rounds));
    return Promise.resolve([
      table('Time to load both families', 's', routes, 'routes', (cost) => cost.seconds),
      table(
        'Resident memory of a table',
        'bytes a route',
        routes,
        'routes',
        (cost) => cost.bytes / cost.count,
      ),
      table(
        'Resident memory of instances with four routes each',
        'MiB',
        instances,
        'instances',
        (cost) => cost.bytes / 2 ** 20,
      ),
    ]);
  },
};
