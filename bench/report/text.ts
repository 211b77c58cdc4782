import type { Table } from '../model.js';
import { figure, ratio, spread, unitOf } from './figures.js';

export function toText(table: Table): string {
  const width = Math.max(...table.rows.map((row) => row.label.length));
  const lines = table.rows.map((row) => {
    const multiple = ratio(table, row);
    const cells = [
      row.label.padEnd(width),
      figure(row.median).padStart(9),
      spread(row).padEnd(18),
      multiple ? `${table.rows[0].label} is ${multiple} of this` : '',
    ];
    return `  ${cells.join('   ')}`.trimEnd();
  });
  return [`${table.title} (${unitOf(table)})`, ...lines].join('\n');
}
