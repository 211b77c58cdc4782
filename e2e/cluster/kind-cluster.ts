import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CHECKOUT } from '../../lab/paths.js';
import { run } from '../command.js';
import { WORKLOAD_IMAGE } from '../images/images.js';
import type { RunningCluster } from './access.js';

const BUSYBOX = 'busybox:1.37';

/** Starts a kind cluster that has no CNI, with the machine's own kind, Docker, kubectl and Helm. */
export async function startKindCluster(): Promise<RunningCluster> {
  const name = `podrouter-${process.pid}`;
  const dir = mkdtempSync(join(tmpdir(), 'podrouter-kind-'));
  const kubeconfig = `--kubeconfig=${join(dir, 'kubeconfig')}`;
  const config = `--config=${join(CHECKOUT, 'e2e/kind.yaml')}`;
  await run(['docker', 'pull', BUSYBOX]);
  await run(['docker', 'tag', BUSYBOX, WORKLOAD_IMAGE]);
  await run(['kind', 'create', 'cluster', `--name=${name}`, config, kubeconfig]);

  // The workers come first, since the scenarios use the first two nodes.
  const nodes = ['worker', 'worker2', 'control-plane'].map((role) => `${name}-${role}`);
  return {
    access: {
      kubectl: ['kubectl', kubeconfig],
      helm: ['helm', kubeconfig],
      kubeconfig: '/etc/kubernetes/admin.conf',
      nodes: Object.fromEntries(nodes.map((node) => [node, ['docker', 'exec', '-i', node]])),
      docker: { command: ['docker'], buildArguments: [] },
    },
    async remove() {
      await run(['kind', 'delete', 'cluster', `--name=${name}`, kubeconfig]);
      rmSync(dir, { recursive: true });
    },
  };
}
