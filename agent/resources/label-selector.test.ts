import { expect, test } from 'vitest';
import { matchesSelector } from './label-selector.js';

const expression = (key, operator, ...values) => ({
  matchExpressions: [{ key, operator, values }],
});

test.each([
  [{}, true],
  [{ matchLabels: { app: 'web', empty: '' } }, true],
  [{ matchLabels: { app: 'web', absent: '' } }, false],
  [expression('app', 'In', 'db', 'web'), true],
  [expression('absent', 'In', ''), false],
  [expression('app', 'NotIn', 'web'), false],
  [expression('absent', 'NotIn', 'web'), true],
  [expression('empty', 'Exists'), true],
  [expression('constructor', 'Exists'), false],
  [expression('app', 'DoesNotExist'), false],
  [{ matchLabels: { app: 'web' }, ...expression('absent', 'Exists') }, false],
])('%j matches: %s', (selector, expected) => {
  expect(matchesSelector(selector, { app: 'web', empty: '' })).toBe(expected);
});
