/** An SVG with one panel of bars for each table. Bars start at zero, and whiskers show the spread. */
import type { Row, Table } from '../model.js';
import { figure, unitOf } from './figures.js';

const COLUMNS = 2;
const MARGIN = 20;
const PANEL_WIDTH = 480;
const LABEL_WIDTH = 190;
const BAR_WIDTH = 210;
const BAR_HEIGHT = 14;
const LINE_HEIGHT = 20;
/** A panel's title, its unit, and the gap below it. */
const PANEL_LINES = 3;

const STYLE = `text{font:12px sans-serif;fill:#1f2328} .title{font-weight:bold;font-size:13px}
.note{fill:#59636e} .first{fill:#0969da} .other{fill:#afb8c1} line{stroke:#1f2328}`;

export function toChart(tables: Table[], method: string[]): string {
  const shapes: string[] = [];
  let top = MARGIN;
  for (let start = 0; start < tables.length; start += COLUMNS) {
    const band = tables.slice(start, start + COLUMNS);
    for (const [column, table] of band.entries()) {
      const left = MARGIN + column * PANEL_WIDTH;
      shapes.push(`<g transform="translate(${left} ${top})">`, ...panel(table), '</g>');
    }
    top += (Math.max(...band.map(({ rows }) => rows.length)) + PANEL_LINES) * LINE_HEIGHT;
  }
  shapes.push(...method.map((line, n) => text(MARGIN, top + n * LINE_HEIGHT, line, 'note')));

  const size = `width="${2 * MARGIN + COLUMNS * PANEL_WIDTH}" height="${top + method.length * LINE_HEIGHT + MARGIN}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} role="img">`,
    '<title>podrouter benchmark results</title>',
    `<style>${STYLE}</style>`,
    `<rect ${size} fill="#fff"/>`,
    ...shapes,
    '</svg>\n',
  ].join('\n');
}

function panel(table: Table): string[] {
  const largest = Math.max(...table.rows.map((row) => row.max)) || 1;
  const x = (value: number): number => Math.round(LABEL_WIDTH + (value / largest) * BAR_WIDTH);
  const bar = (row: Row, index: number): string[] => {
    const y = (index + 2) * LINE_HEIGHT;
    const middle = y + BAR_HEIGHT / 2;
    const kind = index === 0 || table.compared === false ? 'first' : 'other';
    return [
      text(0, y, row.label),
      `<rect class="${kind}" x="${x(0)}" y="${y}" width="${x(row.median) - x(0)}" height="${BAR_HEIGHT}"/>`,
      `<line x1="${x(row.min)}" x2="${x(row.max)}" y1="${middle}" y2="${middle}"/>`,
      text(x(row.max) + 6, y, figure(row.median)),
    ];
  };
  return [
    text(0, 0, table.title, 'title'),
    text(0, LINE_HEIGHT - 2, unitOf(table), 'note'),
    ...table.rows.flatMap(bar),
  ];
}

function text(x: number, top: number, content: string, kind?: string): string {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${top + BAR_HEIGHT - 3}"${kind ? ` class="${kind}"` : ''}>${escaped}</text>`;
}
