/** Preloaded with `node --import`: SIGUSR2 then blocks the main thread for a second. */
import { writeSync } from 'node:fs';

const STDOUT = 1;

process.on('SIGUSR2', () => {
  const end = performance.now() + 1000;
  while (performance.now() < end);
  writeSync(STDOUT, 'spun\n');
});
