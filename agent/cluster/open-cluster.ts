import type { Log } from '../log.js';
import type { WantedRanges } from '../sources/kubernetes/range-discovery.js';
import type { Cluster } from './cluster.js';
import { folderCluster } from './folder/folder-cluster.js';

export interface ClusterOptions {
  readonly nodeName: string;
  readonly stateDir: string;
  /** With neither this nor `kubeconfig`, the agent uses its pod's service account. */
  readonly manifests?: string;
  readonly kubeconfig?: string;
  /** Only an API server can tell them. */
  readonly wantedRanges?: WantedRanges;
  readonly log: Log;
}

/** Subscribe to the store, then call `source.start()`. */
export async function openCluster(options: ClusterOptions): Promise<Cluster> {
  const { nodeName, stateDir, manifests, kubeconfig, log } = options;
  if (manifests !== undefined) return folderCluster(manifests, stateDir, nodeName, log);
  // The Kubernetes client is slow to load and large, and a folder has no use for it.
  const { kubernetesCluster } = await import('./kubernetes/kubernetes-cluster.js');
  return kubernetesCluster(kubeconfig, nodeName, log, options.wantedRanges);
}
