import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { kubectl, NODE_A, NODE_B } from '../testing/cluster.js';
import { readyHistory } from '../testing/readiness.js';
import { agentPods, CHART, deploy } from '../testing/release.js';
import {
  createNamespace,
  createTenant,
  type Pod,
  startPod,
  UNREACHABLE,
  url,
} from '../testing/workloads.js';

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

/** Pings, and one long download. The function ends them, and gives the numbers that each carried. */
async function startTraffic(client: Pod, server: Pod) {
  await server.exec(`cd /tmp
    printf '%s\\n' '#!/bin/sh' 'echo; i=0' \\
      'until [ -e /tmp/enough ]; do echo $i; i=$((i+1)); sleep 0.2; done; echo end' >cgi-bin/count
    chmod +x cgi-bin/count`);
  await client.exec(`cd /tmp
    wget -qO download ${url(server.addresses[1], '/cgi-bin/count')} >/dev/null 2>&1 &
    ping -i 0.02 -w 600 ${server.addresses[0]} >pings 2>&1 &
    echo $! >pinger`);
  const download = () => client.exec('cat /tmp/download || true');
  await expect.poll(download).toContain('0');
  return async () => {
    await server.exec('touch /tmp/enough');
    await expect.poll(download).toContain('end');
    const pings = await client.exec('kill $(cat /tmp/pinger); cat /tmp/pings');
    return {
      download: (await download()).split('\n').slice(0, -1).map(Number),
      pings: [...pings.matchAll(/seq=(\d+) /g)].map(([, seq]) => Number(seq)).sort((a, b) => a - b),
    };
  };
}

test('helm upgrade replaces the agents and the CRDs, while no packet is lost or doubled and every node stays Ready', async () => {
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
  // A worker more each time. With one fewer, the frames that wait for it would be lost.
  const workers = Number(/--workers=(\d+)/.exec(before[0].spec.containers[0].args.join())![1]) + 1;

  const history = await readyHistory();
  const stopTraffic = await startTraffic(client, server);

  await deploy('upgrade', { workers }, nextChart());
  const isOld = ({ metadata }: any) => oldAgents.includes(metadata.uid);
  await expect.poll(async () => (await agentPods()).filter(isOld)).toEqual([]);

  const { download, pings } = await stopTraffic();
  for (const numbers of [download, pings]) expect(numbers).toEqual([...numbers.keys()]);
  expect(pings.length).toBeGreaterThan(100);
  for (const { metadata, status } of await agentPods()) {
    const log = await kubectl('-n', 'kube-system', 'logs', metadata.name, '-c', 'agent');
    expect(log).toMatch(/asking the running agent to hand over.*forwarding from saved/s);
    expect(status.containerStatuses[0].restartCount).toBe(0);
  }
  expect(await kubectl('get', 'vrf', tenant)).toContain('NEWER');
  await expect.poll(() => client.fetchAll(addresses)).toEqual(reached);
  expect(await stranger.fetchAll(addresses)).toEqual(addresses.map(() => UNREACHABLE));

  const later = await startPod(tenant, 'later', { node: NODE_B });
  expect(await client.fetchAll(later.addresses)).toEqual([later.id, later.id]);
  expect(await later.fetchAll(addresses)).toEqual(reached);
  expect(await readyHistory()).toEqual(history);
});
