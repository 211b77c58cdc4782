import {
  CLUSTER_CIDRS,
  CONTROL_HOST,
  CONTROL_POD_CIDRS,
  SERVICE_CIDRS,
  lanAddresses,
} from './addresses.js';
import { ApiServer } from './api-server.js';
import type { Daemon, Host } from './host.js';
import { program } from './programs.js';

const optionsFor = (api: ApiServer): string[] => [
  `--kubeconfig=${api.kubeconfig}`,
  '--leader-elect=false',
  '--secure-port=0',
];

/** Starts etcd, the API server, the controller manager and the scheduler. */
export async function startControlPlane(host: Host): Promise<ApiServer> {
  const api = new ApiServer(host, lanAddresses(CONTROL_HOST)[0]);
  await api.start();
  // Before the controller manager starts, which would give it ranges of the usual size.
  await api.apply(controlNode(host.name));
  host.start(program('kube-scheduler'), optionsFor(api));
  await startControllerManager(api);
  return api;
}

/** Labelled and tainted as kubeadm does it. The kubelet fills in the rest. */
function controlNode(name: string): object {
  const role = 'node-role.kubernetes.io/control-plane';
  return {
    apiVersion: 'v1',
    kind: 'Node',
    metadata: { name, labels: { [role]: '' } },
    spec: {
      podCIDR: CONTROL_POD_CIDRS[0],
      podCIDRs: CONTROL_POD_CIDRS,
      taints: [{ key: role, effect: 'NoSchedule' }],
    },
  };
}

export async function startControllerManager(api: ApiServer): Promise<Daemon> {
  const controllers = api.host.start(program('kube-controller-manager'), [
    ...optionsFor(api),
    '--allocate-node-cidrs',
    `--cluster-cidr=${CLUSTER_CIDRS.join()}`,
    `--service-cluster-ip-range=${SERVICE_CIDRS.join()}`,
    `--root-ca-file=${api.certificate}`,
    `--service-account-private-key-file=${api.key}`,
    `--flex-volume-plugin-dir=${api.host.dir}/volume-plugins`,
  ]);
  await controllers.ready(() => api.kubectl(['get', 'serviceaccount', 'default']));
  return controllers;
}
