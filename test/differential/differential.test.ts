// Runs one table of scenarios against Linux and against podrouter, both beside the real kube-proxy.

import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startLocalApiServer } from '../../e2e/cluster/api-server.js';
import { FAMILIES } from '../../lab/index.js';
import { fillApiServer } from './testing/cluster.js';
import { type Scenario, SCENARIOS } from './testing/scenarios.js';
import { World, type WorldName, WORLDS } from './testing/world.js';

let server: Awaited<ReturnType<typeof startLocalApiServer>>;

beforeAll(async () => {
  server = await startLocalApiServer();
  await fillApiServer(server.api);
});
afterAll(() => server?.remove());

function expected({ linux, differs }: Scenario, world: WorldName, family: string, mode: string) {
  const isLikeLinux = world === 'linux' || (differs?.onlyWithTenants && world === 'default');
  const outcome = isLikeLinux ? linux : (differs?.podrouter ?? linux);
  return typeof outcome === 'string' ? outcome : (outcome[family] ?? outcome[mode]);
}

describe.each(['iptables', 'nftables'])("with kube-proxy's %s mode", (mode) => {
  let worlds: World[] = [];

  beforeAll(async () => {
    worlds = WORLDS.map((name) => new World(name));
    await Promise.all(worlds.map((world) => world.start(server.api, mode)));
  });
  afterAll(() => Promise.all(worlds.map(({ lab }) => lab.close())));

  describe.each(Object.entries(SCENARIOS))('%s', (_, scenarios) => {
    const familiesOf = ({ only = [] }: Scenario) =>
      FAMILIES.filter((family) => only.every((each) => each === family || each === mode));

    for (const scenario of scenarios.filter((each) => familiesOf(each).length > 0)) {
      test(`${scenario.name}`, async () => {
        const cases = worlds.flatMap((world) =>
          familiesOf(scenario).map((f) => [world, f] as const),
        );
        const label = ([{ name }, family]: (typeof cases)[number]) => `${name} ${family}`;
        const wanted = cases.map((each) => [
          label(each),
          expected(scenario, each[0].name, each[1], mode),
        ]);
        // ICMP errors are rate limited, and a busy machine can be mistaken for silence.
        const seen = new Map<string, string>();
        const observe = async () => {
          const open = cases.filter((each, i) => seen.get(label(each)) !== wanted[i][1]);
          await Promise.all(
            open.map(async (each) =>
              seen.set(label(each), await scenario.observe(each[0].hosts, each[1])),
            ),
          );
          return Object.fromEntries(seen);
        };
        await expect.poll(observe).toEqual(Object.fromEntries(wanted));
      });
    }
  });
});

test('the manual gives a reason for each difference', () => {
  const rows = readFileSync('docs/nodes.md', 'utf8').split('\n');
  const differences = Object.values(SCENARIOS).flatMap((group) =>
    group.flatMap(({ differs }) => differs?.row ?? []),
  );
  expect(differences.filter((start) => !rows.some((row) => row.startsWith(`| ${start}`)))).toEqual(
    [],
  );
});
