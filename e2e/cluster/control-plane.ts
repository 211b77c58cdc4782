import { CLUSTER_CIDRS, SERVICE_CIDRS, lanAddresses } from './addresses.js';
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
  const api = new ApiServer(host, lanAddresses(1)[0]);
  await api.start();
  host.start(program('kube-scheduler'), optionsFor(api));
  await startControllerManager(api);
  return api;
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
