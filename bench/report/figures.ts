/** The wording that the text, the Markdown and the chart share. */
import { availableParallelism, cpus, release } from 'node:os';
import type { Row, Settings, Table } from '../model.js';

export function describeRun({ rounds, seconds }: Settings): string[] {
  const processor = cpus()[0]?.model ?? process.arch;
  return [
    `${availableParallelism()} cores of ${processor}, Linux ${release()}, Node.js ${process.versions.node}.`,
    `Medians, with least and most, of ${rounds} interleaved rounds. Traffic runs for ${seconds} s a sample.`,
  ];
}

/** Three significant digits, but every whole one. */
export function figure(value: number): string {
  if (Math.abs(value) >= 99.95) return Math.round(value).toLocaleString('en-US');
  return Math.abs(value) >= 1 ? value.toPrecision(3) : value.toFixed(2);
}

export function spread({ min, max }: Row): string {
  return min === max ? '' : `${figure(min)} to ${figure(max)}`;
}

export function unitOf({ unit, better }: Table): string {
  return better ? `${unit}, ${better} is better` : unit;
}

/** The first row's median as a multiple of this row's, where that means something. */
export function ratio({ rows: [first], compared = true }: Table, row: Row): string | undefined {
  if (!compared || row === first || row.median === 0) return undefined;
  return (first.median / row.median).toFixed(2);
}
