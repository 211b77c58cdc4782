import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CHECKOUT } from '../../lab/paths.js';
import { startDocker } from '../images/docker.js';
import { DNS_IMAGE, loadImages } from '../images/images.js';
import type { ClusterAccess, RunningCluster } from './access.js';
import { CONTROL_HOST, FIRST_WORKER_HOST, lanAddresses } from './addresses.js';
import type { ApiServer } from './api-server.js';
import { startControlPlane } from './control-plane.js';
import { DNS_MANIFESTS } from './dns.js';
import { type Host, NamespaceHosts } from './host.js';
import { createLan, joinLan } from './lan.js';
import { startNode } from './node.js';
import { program, withContainerd, withDocker } from './programs.js';
import { watchSysctls } from './sysctls.js';

export const LOG_DIR = join(CHECKOUT, 'dist/e2e-logs');

const ZONES = ['zone-a', 'zone-b', 'zone-c'];

/**
 * Starts a cluster that has no CNI, and a Docker daemon, all in private namespaces. It has a
 * control plane's node, and WORKER_NODES others or else `usualWorkers`.
 */
export async function startNamespaceCluster(usualWorkers = 2): Promise<RunningCluster> {
  const workers = Number(process.env.WORKER_NODES || usualWorkers);
  if (!Number.isInteger(workers) || workers < 2 || workers > 20) {
    throw new Error('WORKER_NODES must be a number from 2 to 20.');
  }
  if (process.getuid?.() !== 0) throw new Error('The test cluster needs root, for its cgroups.');
  const helm = program('helm');
  rmSync(LOG_DIR, { recursive: true, force: true });
  mkdirSync(LOG_DIR, { recursive: true });

  const checkSysctls = watchSysctls();
  const hosts = new NamespaceHosts(mkdtempSync(join(tmpdir(), 'podrouter-e2e-')), LOG_DIR);
  const remove = async (): Promise<void> => {
    await hosts.removeAll();
    checkSysctls();
  };
  try {
    const router = await hosts.add('router', withContainerd());
    const builder = await hosts.add('builder', withDocker());
    const names = [...Array.from({ length: workers }, (_, index) => `node${index + 1}`), 'control'];
    const nodes = await Promise.all(names.map((name) => hosts.add(name, withContainerd())));
    const [api, docker] = await Promise.all([startKubernetes(router, nodes), startDocker(builder)]);
    const control = api.host;
    const access: ClusterAccess = {
      kubectl: api.kubectlCommand,
      helm: [
        ...control.enter,
        'env',
        `HOME=${control.dir}`,
        helm,
        `--kubeconfig=${api.kubeconfig}`,
      ],
      kubeconfig: api.kubeconfig,
      nodes: Object.fromEntries(nodes.map((node) => [node.name, [...node.enter]])),
      docker,
    };
    await loadImages(access, [DNS_IMAGE]);
    return { access, remove };
  } catch (error) {
    await remove();
    throw error;
  }
}

/** The last of the nodes runs the control plane. */
async function startKubernetes(router: Host, nodes: Host[]): Promise<ApiServer> {
  const control = nodes.at(-1)!;
  const numbers = nodes.map((node, index) =>
    node === control ? CONTROL_HOST : FIRST_WORKER_HOST + index,
  );
  await createLan(router);
  await Promise.all(nodes.map((node, index) => joinLan(router, node, numbers[index])));
  const api = await startControlPlane(control);
  await api.apply(...DNS_MANIFESTS);
  await Promise.all(
    nodes.map((node, index) =>
      startNode(node, lanAddresses(numbers[index]), ZONES[index % ZONES.length], api),
    ),
  );
  return api;
}
