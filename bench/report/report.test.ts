import { expect, test } from 'vitest';
import { toChart } from './chart.js';
import { figure } from './figures.js';
import { toMarkdown } from './markdown.js';
import { toText } from './text.js';

const table = {
  title: 'A & B',
  unit: 'Gbit/s',
  rows: [
    { label: 'ours', median: 5, min: 4, max: 6 },
    { label: 'theirs', median: 10, min: 10, max: 10 },
  ],
};

test('figures keep three significant digits', () => {
  const values = [0.004, 0.456, 9.996, 12.34, 99.97, 12345.6];
  expect(values.map(figure)).toEqual(['0.00', '0.46', '10.0', '12.3', '100', '12,346']);
});

test('the first row is compared with the others, unless they are no rivals', () => {
  expect(toText(table)).toContain('ours is 0.50 of this');
  expect(toText({ ...table, compared: false })).not.toContain('0.50');
  expect(toMarkdown([table], []).split('\n').slice(3, 5)).toEqual([
    '| A & B (Gbit/s) | ours | 5.00 | 4.00 to 6.00 |  |',
    '|  | theirs | 10.0 |  | 0.50 |',
  ]);
});

test('bars are in proportion from zero, and text is escaped', () => {
  const chart = toChart([table], []);
  const widths = [...chart.matchAll(/<rect class.* width="(\d+)"/g)].map(([, width]) => +width);
  expect(widths[0] / widths[1]).toBe(0.5);
  expect(chart).toContain('A &amp; B');
});
