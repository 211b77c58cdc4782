// Loads one table, and prints what that cost.

import { IP_FAMILIES, Prefix } from '../../stack/addresses.js';
import { residentBytes } from '../resident.js';
import { prefixesFor } from './prefixes.js';
import { BenchRouter } from './router.js';

export type Load = { prefixes?: string; every: number } | { instances: number };

export interface Cost {
  readonly count: number;
  readonly seconds: number;
  readonly bytes: number;
}

const TENANT_ROUTES = ['10.244.1.0/24', '192.168.0.7/32', 'fd00:10:244:1::/64', 'fd00:1::7/128'];

const load = JSON.parse(process.argv[2]) as Load;
const { stack, neighbours } = new BenchRouter('ipv4');
const all =
  'every' in load
    ? IP_FAMILIES.flatMap((family) => prefixesFor(family, load))
    : TENANT_ROUTES.map((text) => Prefix.parse(text));
const prefixes = all.filter((_, i) => i % ('every' in load ? load.every : 1) === 0);
// Were the unused ones collected between the two readings, that would hide the table's growth.
Object.assign(globalThis, { all });

const before = await residentBytes();
const start = performance.now();
const instances = 'every' in load ? 1 : load.instances;
for (let n = 0; n < instances; n++) {
  const instance = stack.instances.add(`tenant-${n}`);
  prefixes.forEach((prefix, i) => {
    instance.table(prefix.family).set({ prefix, nextHop: neighbours[i % neighbours.length] });
  });
}
const seconds = (performance.now() - start) / 1000;
const bytes = (await residentBytes()) - before;
const cost: Cost = { count: 'every' in load ? prefixes.length : instances, seconds, bytes };
console.log(JSON.stringify(cost));
