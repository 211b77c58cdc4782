import type { Study } from '../model.js';
import { interleave, summarise } from '../sampling.js';
import { ORDERS, prefixesFor, probesFor } from './prefixes.js';
import { Reader } from './reader.js';
import { BenchRouter } from './router.js';

const PACKETS_A_SAMPLE: number = 4_000_000;
const SHUFFLED: number = ORDERS.indexOf('shuffled');

/** From a received frame to a sent one, through the Forwarder, with no system calls. */
export const wholePath: Study = {
  name: 'path',
  async run(settings) {
    const prefixes = prefixesFor('ipv4', settings);
    const router = new BenchRouter('ipv4').load(prefixes);
    const probeLists = ORDERS.map((order) => probesFor(prefixes, order));
    const readers = [1, 2].map(() => new Reader(router, 'forward', probeLists));
    const passes = Math.ceil(PACKETS_A_SAMPLE / prefixes.length);
    const collections: number[] = [];

    async function time(reader: Reader, list: number): Promise<number> {
      const timing = await reader.time({ list, passes });
      if (timing.check !== 0) throw new Error(`${timing.check} packets were not forwarded`);
      collections.push(timing.collections);
      return timing.nanosecondsEach;
    }

    try {
      const byOrder = await interleave([...ORDERS.keys()], settings.rounds, (list) =>
        time(readers[0], list),
      );
      const byWorkers = await interleave(
        [readers, readers.slice(1)],
        settings.rounds,
        async (team) => {
          const times = await Promise.all(team.map((reader) => time(reader, SHUFFLED)));
          return (1000 * team.length) / Math.max(...times);
        },
      );
      return [
        {
          title: `Whole path in memory, 64-byte packets, ${prefixes.length.toLocaleString('en')} routes`,
          unit: 'ns a packet',
          better: 'lower',
          compared: false,
          rows: ORDERS.map((label, i) => ({ label, ...summarise(byOrder[i]) })),
        },
        {
          title: 'Whole path in memory, shuffled',
          unit: 'Mpps',
          better: 'higher',
          rows: ['two workers', 'one worker'].map((label, i) => ({
            label,
            ...summarise(byWorkers[i]),
          })),
        },
        {
          title: `Garbage collections in ${((passes * prefixes.length) / 1e6).toFixed(1)} million packets`,
          unit: 'collections',
          rows: [{ label: 'podrouter', ...summarise(collections) }],
        },
      ];
    } finally {
      await Promise.all(readers.map((reader) => reader.close()));
    }
  },
};
