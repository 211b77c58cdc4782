import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { kubectl, NODE_A, NODE_B } from '../testing/cluster.js';
import { agentPods, CHART, deploy } from '../testing/release.js';
import { createNamespace, createTenant, startPod, UNREACHABLE } from '../testing/workloads.js';

/** A copy of the chart that stands in for a later release: its CRDs have one more column. */
function nextChart(): string {
  const chart = mkdtempSync(join(tmpdir(), 'podrouter-chart-'));
  onTestFinished(() => rmSync(chart, { recursive: true }));
  cpSync(CHART, chart, { recursive: true, dereference: true });
  for (const name of readdirSync(join(chart, 'definitions'))) {
    const path = join(chart, 'definitions', name);
    const crd = parse(readFileSync(path, 'utf8'));
    const column = { name: 'Newer', type: 'string', jsonPath: '.kind' };
    crd.spec.versions[0].additionalPrinterColumns.push(column);
    writeFileSync(path, stringify(crd));
  }
  return chart;
}

test('helm upgrade replaces the agents and the CRDs, and running pods keep their network', async () => {
  const tenant = await createTenant('upgrade', { subnets: ['192.168.5.0/24'] });
  const plain = await createNamespace('plain');
  const [client, server, stranger] = await Promise.all([
    startPod(tenant, 'client', { node: NODE_A }),
    startPod(tenant, 'server', { node: NODE_B }),
    startPod(plain, 'stranger', { node: NODE_B }),
  ]);
  const addresses = [...server.addresses, ...(await server.interface()).tenantAddresses];
  const reached = [server.id, server.id, server.id];
  await expect.poll(() => client.fetchAll(addresses)).toEqual(reached);
  const before = await agentPods();
  const oldAgents = before.map(({ metadata }) => metadata.uid);
  const workers = before[0].spec.containers[0].args.includes('--workers=2') ? 1 : 2;

  await deploy('upgrade', { workers }, nextChart());

  for (const { metadata } of await agentPods()) expect(oldAgents).not.toContain(metadata.uid);
  expect(await kubectl('get', 'vrf', tenant)).toContain('NEWER');
  await expect.poll(() => client.fetchAll(addresses)).toEqual(reached);
  expect(await stranger.fetchAll(addresses)).toEqual(addresses.map(() => UNREACHABLE));

  const later = await startPod(tenant, 'later', { node: NODE_B });
  expect(await client.fetchAll(later.addresses)).toEqual([later.id, later.id]);
  expect(await later.fetchAll(addresses)).toEqual(reached);
});
