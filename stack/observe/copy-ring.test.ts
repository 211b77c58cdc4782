import { expect, test } from 'vitest';
import { allocateCopyRing, CopyRing, Note } from './copy-ring.js';

test('a ring keeps frames whole and in order as it wraps, and counts those that do not fit', () => {
  const shared = allocateCopyRing();
  const [worker, writer] = [new CopyRing(shared), new CopyRing(shared)];
  const frameOf = (n: number) => Buffer.alloc(1 + ((n * 7919) % 65_000), `${n},`);
  let pushed = 0;
  for (let round = 0; round < 5; round++) {
    const first = pushed;
    for (; pushed < first + 200; pushed++) {
      worker.note[Note.Length] = pushed;
      worker.push(frameOf(pushed));
    }
    const numbers: number[] = [];
    for (let copy; (copy = writer.take());) {
      numbers.push(copy.note[Note.Length]);
      expect(copy.frame.equals(frameOf(copy.note[Note.Length]))).toBe(true);
    }
    expect(numbers).toEqual(numbers.toSorted((a, b) => a - b));
    expect(numbers.length).toBeLessThan(200);
    expect(numbers.length + writer.takeMissed()).toBe(200);
  }
});
