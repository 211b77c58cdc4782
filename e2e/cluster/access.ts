import { join } from 'node:path';
import { CHECKOUT } from '../../lab/paths.js';

/** Where `make e2e-cluster` leaves its ClusterAccess. */
export const KEPT_CLUSTER = join(CHECKOUT, 'dist/e2e-cluster.json');

/** All that the scenarios know of a cluster, as commands to put before their own arguments. */
export interface ClusterAccess {
  kubectl: string[];
  helm: string[];
  /** An administrator's kubeconfig on the control plane's node. */
  kubeconfig: string;
  /** By node name: runs a command as root on that node. The control plane's node is the last. */
  nodes: Record<string, string[]>;
  docker: {
    command: string[];
    /** DOCKER_HOST, unless the daemon is the machine's own. */
    host?: string;
    buildArguments: string[];
  };
}

export interface RunningCluster {
  access: ClusterAccess;
  remove(): Promise<void>;
}
