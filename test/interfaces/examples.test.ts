import { expect, test } from 'vitest';
import { labForTest } from '../../lab/testing/fixtures.js';

test.each(['vlan-on-bond', 'two-providers'])(
  'every claim of the example %s holds',
  async (name) => {
    const host = labForTest().addHost('user');
    const output = await host.run([process.execPath, `dist/lib/examples/${name}/main.js`]);
    expect(output).toContain('All 4 claims held');
  },
);
