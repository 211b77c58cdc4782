import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Prefix } from '../../stack/addresses.js';
import { discard } from '../../stack/next-hops/discard.js';
import { reject } from '../../stack/next-hops/reject.js';
import { makeRouter } from '../../stack/testing/router.js';
import { Rank, RouteBook } from './route-book.js';

const PREFIXES = ['10.0.0.0/8', '10.0.0.0/24', '10.0.0.1/32'].map((text) => Prefix.parse(text));
const PLANS = [discard(), reject(), reject('prohibited')];
const RANKS = [Rank.Local, Rank.Remote, Rank.Static];

const step = fc.record({
  rank: fc.nat(2),
  key: fc.constantFrom('a', 'b'),
  routes: fc.uniqueArray(fc.record({ prefix: fc.nat(2), plan: fc.nat(2) }), {
    selector: ({ prefix }) => prefix,
  }),
});

test("the table holds each prefix's best bid, and is written only when that changes", () => {
  const { stack } = makeRouter();
  const property = fc.property(fc.array(step, { maxLength: 30 }), (steps) => {
    const instance = stack.instances.add('scratch');
    let writes = 0;
    const book = new RouteBook(() => writes++);
    const sets = RANKS.map((rank) => book.open(rank));
    const model = new Map<string, (typeof steps)[0]['routes']>();
    const winners = () =>
      PREFIXES.map((_, at) => {
        const bids = [...model.keys()].sort().flatMap((owner) => model.get(owner)!);
        return PLANS[bids.find(({ prefix }) => prefix === at)?.plan ?? -1]?.identity;
      });

    for (const { rank, key, routes } of steps) {
      const before = winners();
      model.set(`${rank} ${key}`, routes);
      writes = 0;
      sets[rank].set(
        key,
        routes.map(({ prefix, plan }) => ({
          instance,
          prefix: PREFIXES[prefix],
          nextHop: PLANS[plan],
        })),
      );
      const installed = PREFIXES.map((prefix) => {
        const route = instance.table('ipv4').find(prefix, { types: ['user'] });
        return route?.prefix.length === prefix.length ? route.nextHop.plan.identity : undefined;
      });
      expect(installed).toEqual(winners());
      expect(writes).toBe(before.filter((each, at) => each !== installed[at]).length);
    }
    stack.instances.remove(instance);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
