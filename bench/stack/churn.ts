import type { Prefix } from '../../stack/addresses.js';
import type { Study } from '../model.js';
import { interleave, summarise } from '../sampling.js';
import { prefixesFor, probesFor, seededWords } from './prefixes.js';
import { Reader } from './reader.js';
import { BenchRouter } from './router.js';

const CHANGES_A_SECOND: number = 10_000;
const LOOKUPS_A_SAMPLE: number = 50_000_000;

/** Withdraws routes and announces them again by another neighbour. Returns how to stop. */
function flap({ table, neighbours }: BenchRouter, prefixes: readonly Prefix[]): () => void {
  const random = seededWords(3);
  const start = performance.now();
  let changes = 0;
  const timer = setInterval(() => {
    for (; changes < ((performance.now() - start) / 1000) * CHANGES_A_SECOND; changes += 2) {
      const prefix = prefixes[(random() >>> 0) % prefixes.length];
      table.delete({ prefix });
      table.set({ prefix, nextHop: neighbours[(random() >>> 0) % neighbours.length] });
    }
  }, 1);
  return () => clearInterval(timer);
}

export const churn: Study = {
  name: 'churn',
  async run(settings) {
    const prefixes = prefixesFor('ipv4', settings);
    const router = new BenchRouter('ipv4').load(prefixes);
    const reader = new Reader(router, 'look up', [probesFor(prefixes, 'shuffled')]);
    const order = { list: 0, passes: Math.ceil(LOOKUPS_A_SAMPLE / prefixes.length) };
    const samples = await interleave([true, false], settings.rounds, async (isChanging) => {
      const stop = isChanging ? flap(router, prefixes) : undefined;
      const { nanosecondsEach } = await reader.time(order);
      stop?.();
      return 1000 / nanosecondsEach;
    });
    await reader.close();
    const labels = ['10,000 changes a second', 'no changes'];
    const rows = labels.map((label, i) => ({ label, ...summarise(samples[i]) }));
    return [{ title: 'Shuffled IPv4 lookups', unit: 'million a second', better: 'higher', rows }];
  },
};
