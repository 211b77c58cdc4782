// The packet path's promise to the runtime: once warm, it allocates nothing and stays compiled.

import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';

const PROGRAM = `
  import { getHeapSpaceStatistics } from 'node:v8';
  import { BenchRouter } from './dist/lib/bench/stack/router.js';
  import { seededWords } from './dist/lib/bench/stack/prefixes.js';
  import { Traffic } from './dist/lib/bench/stack/traffic.js';

  const { stack, table, neighbours, ingress } = new BenchRouter('ipv4');
  const random = seededWords(1);
  const destinations = Int32Array.from({ length: 4096 }, () => (10 << 24) | (random() >>> 8));
  destinations.forEach((word, i) =>
    table.set({ prefix: { words: [word], length: 12 + (i % 21) }, nextHop: neighbours[i % 200] }));
  if (process.argv[1] === 'filtered') ingress.guards.setFilter('input', { rules: [], otherwise: 'allow' });

  const traffic = new Traffic(stack.addReader());
  const forward = (passes) => { for (let i = 0; i < passes; i++) traffic.forward(destinations); };
  const young = () => getHeapSpaceStatistics().find((s) => s.space_name === 'new_space').space_used_size;
  // Sessions note the time once a second, so the warm-up has to see that happen.
  for (const end = Date.now() + 1500; Date.now() < end || traffic.sent < 2e6; ) forward(50);
  gc();
  console.log('warm');
  const [before, sent] = [young(), traffic.sent];
  forward(250);
  console.log(JSON.stringify({ bytes: young() - before, packets: traffic.sent - sent }));
  // Before the writer's timers run, which are no part of the packet path.
  process.exit();
`;

test.each(['plain', 'filtered'])(
  '%s forwarding makes no garbage and is not deoptimised',
  (kind) => {
    const flags = [
      '--expose-gc',
      '--trace-gc',
      '--trace-deopt',
      '--no-concurrent-recompilation',
      '--no-concurrent-osr',
    ];
    const program = ['--input-type=module', '--eval', PROGRAM, kind];
    const output = execFileSync('stdbuf', ['-oL', process.execPath, ...flags, ...program], {
      maxBuffer: 1 << 26,
    });
    const [report, ...events] = output.toString().split('warm\n')[1].trim().split('\n').reverse();
    expect(events).toEqual([]);
    const { bytes, packets } = JSON.parse(report);
    expect(packets).toBe(250 * 4096);
    // The smallest object is 16 bytes, and one for each batch would fail this. Measuring makes some.
    expect(bytes / (packets / 64)).toBeLessThan(8);
  },
);
