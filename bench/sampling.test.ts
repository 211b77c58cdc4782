import { expect, test } from 'vitest';
import { interleave, summarise } from './sampling.js';

test('subjects take turns at going first, and the warm-up is not counted', async () => {
  const order: string[] = [];
  const samples = await interleave(['a', 'b'], 2, async (subject) => order.push(subject));
  expect(order.join('')).toBe('abbaab');
  expect(samples).toEqual([
    [4, 5],
    [3, 6],
  ]);
});

test('a summary orders by value, for odd and even counts', () => {
  expect(summarise([10, 9, 100])).toEqual({ median: 10, min: 9, max: 100 });
  expect(summarise([4, 1, 2, 10]).median).toBe(3);
});
