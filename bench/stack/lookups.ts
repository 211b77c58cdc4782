import { IP_FAMILIES, type IpFamily, type Prefix } from '../../stack/addresses.js';
import type { Settings, Study, Table } from '../model.js';
import { interleave, summarise } from '../sampling.js';
import { DPDK_PACKAGES, DpdkFib } from './dpdk.js';
import { ORDERS, prefixesFor, probesFor } from './prefixes.js';
import { Reader } from './reader.js';
import { BenchRouter } from './router.js';

const LOOKUPS_A_SAMPLE: number = 10_000_000;

async function compareOn(
  family: IpFamily,
  prefixes: Prefix[],
  { rounds }: Settings,
): Promise<Table[]> {
  const router = new BenchRouter(family).load(prefixes);
  const probeLists = ORDERS.map((order) => probesFor(prefixes, order));
  const ours = new Reader(router, 'look up', probeLists);
  const dpdk = new DpdkFib(router.table.routes(), prefixes[0].words.length, probeLists);
  const passes = Math.ceil(LOOKUPS_A_SAMPLE / prefixes.length);
  const tables: Table[] = [];
  try {
    for (const [list, order] of ORDERS.entries()) {
      const checks = new Set<number>();
      const samples = await interleave([ours, dpdk], rounds, async (subject) => {
        const { nanosecondsEach, check } = await subject.time({ list, passes });
        checks.add(check);
        return nanosecondsEach;
      });
      if (checks.size !== 1) throw new Error(`DPDK and podrouter disagree about ${family} routes`);
      const labels = ['podrouter', family === 'ipv4' ? 'DPDK rte_fib' : 'DPDK rte_fib6'];
      tables.push({
        title: `${family === 'ipv4' ? 'IPv4' : 'IPv6'} lookup, ${prefixes.length.toLocaleString('en')} routes, ${order}`,
        unit: 'ns',
        better: 'lower',
        rows: labels.map((label, i) => ({ label, ...summarise(samples[i]) })),
      });
    }
    return tables;
  } finally {
    dpdk.close();
    await ours.close();
  }
}

/** The batch lookup that forwarding uses, on the whole list and on every tenth route of it. */
export const lookups: Study = {
  name: 'lookups',
  packages: DPDK_PACKAGES,
  async run(settings) {
    const tables: Table[] = [];
    for (const family of IP_FAMILIES) {
      const all = prefixesFor(family, settings);
      for (const prefixes of [all, all.filter((_, i) => i % 10 === 0)]) {
        // Fewer would not fill a batch.
        if (prefixes.length >= 64) tables.push(...(await compareOn(family, prefixes, settings)));
      }
    }
    return tables;
  },
};
