import { availableParallelism, cpus, release } from 'node:os';
import type { Measure } from './model.js';
import type { Summary } from './sampling.js';

export interface Row extends Summary {
  peer: string;
}

export function describeMachine(): string {
  const processor = cpus()[0]?.model ?? process.arch;
  return `${availableParallelism()} cores of ${processor}, Linux ${release()}, Node.js ${process.versions.node}`;
}

/** The first row is ours. Each other row also shows our median as a multiple of its own. */
export function formatMeasure({ title, unit }: Measure, rows: Row[]): string {
  const [ours] = rows;
  const width = Math.max(...rows.map((row) => row.peer.length));
  const lines = rows.map((row) => {
    const median = row.median.toFixed(2).padStart(8);
    const spread = `(${row.min.toFixed(2)} to ${row.max.toFixed(2)})`.padEnd(20);
    const ratio = (ours.median / row.median).toFixed(2);
    const comparison = row === ours ? '' : `${ours.peer} is ${ratio} of this`;
    return `  ${row.peer.padEnd(width)} ${median}  ${spread} ${comparison}`.trimEnd();
  });
  return [`${title}, ${unit}`, ...lines].join('\n');
}
