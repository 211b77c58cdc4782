import { expect, test } from 'vitest';
import { get, helm, kubectl, NODE_A, nodeReadiness, NODES, onNode } from './testing/cluster.js';
import { agentPods, deploy } from './testing/release.js';
import { createTenant, startPod } from './testing/workloads.js';

/** Every trace of podrouter on a node: files, mounts, links, routes and firewall rules. */
async function traces(node: string): Promise<string[]> {
  const found = await onNode(
    node,
    `find /etc/cni /opt/cni /var/lib/podrouter -name '*podrouter*' 2>/dev/null || true
    grep -o '/var/lib/podrouter[^ ]*' /proc/1/mounts || true
    ip -o link | grep -vE '^[0-9]+: (lo|eth0)[:@]' || true
    { ip -4 route show table all; ip -6 route show table all; } | grep -vE 'dev (lo|eth0) ' || true
    { ip -4 rule; ip -6 rule; } | grep -vE 'lookup (local|main|default)$' || true
    ss -Hlun 'sport = 4789'
    nft list ruleset 2>/dev/null | grep -i podrouter || true`,
  );
  return found.split('\n').filter(Boolean);
}

let tenant: string;

test('the documented clean-up leaves nothing on any node', async () => {
  tenant = await createTenant('last');
  await startPod(tenant, 'web', { node: NODE_A });
  await kubectl('-n', tenant, 'delete', 'pod', 'web');
  expect(await traces(NODE_A)).toEqual(
    expect.arrayContaining(['/opt/cni/bin/podrouter', '/var/lib/podrouter/netns']),
  );

  await deploy('upgrade', { cleanUp: true });

  for (const node of NODES) await expect.poll(() => traces(node)).toEqual([]);
  await expect.poll(nodeReadiness).toEqual(NODES.map(() => 'False'));
  // They have lost their network. On a kept cluster, their successors wait for the next install.
  await kubectl('-n', 'kube-system', 'delete', 'pods', '-l', 'k8s-app=kube-dns', '--wait=false');
});

test("helm uninstall removes the release, and keeps the users' resources", async () => {
  await helm('uninstall', 'podrouter', '--wait');

  await expect.poll(agentPods).toEqual([]);
  const kinds = 'daemonsets,serviceaccounts,clusterroles,clusterrolebindings';
  expect(await kubectl('get', kinds, '--all-namespaces', '-o', 'name')).not.toContain('podrouter');
  expect((await get('vrf', tenant)).spec.namespaces).toEqual([tenant]);
});
