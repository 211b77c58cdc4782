import type { Table } from '../model.js';
import { figure, ratio, spread, unitOf } from './figures.js';

/** One table for the whole run, with each measure named on its first row. */
export function toMarkdown(tables: Table[], method: string[]): string {
  const rows = tables.flatMap((table) =>
    table.rows.map((row, index) => [
      index === 0 ? `${table.title} (${unitOf(table)})` : '',
      row.label,
      figure(row.median),
      spread(row),
      ratio(table, row) ?? '',
    ]),
  );
  const lines = [
    ['Measure', 'Subject', 'Median', 'Spread', 'First ÷ this'],
    ['---', '---', '--:', '--:', '--:'],
    ...rows,
  ].map((cells) => `| ${cells.join(' | ')} |`);
  return `${[...method, '', ...lines].join('\n')}\n`;
}
