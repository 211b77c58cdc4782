import { WORKLOAD_IMAGE } from '../images/images.js';
import { CLUSTER_CIDRS, DNS_SERVICE_ADDRESS } from './addresses.js';
import type { ApiServer } from './api-server.js';
import type { Host } from './host.js';
import { program } from './programs.js';

/** Starts containerd, a kubelet and kube-proxy, and waits until the node has its pod ranges. */
export async function startNode(
  host: Host,
  addresses: string[],
  zone: string,
  api: ApiServer,
): Promise<void> {
  await prepare(host);
  await startContainerd(host);
  const kubelet = host.start(program('kubelet'), [
    `--config=${host.write('kubelet.json', kubeletConfiguration(host))}`,
    `--kubeconfig=${api.kubeconfig}`,
    `--node-ip=${addresses.join()}`,
  ]);
  for (const field of ['.spec.podCIDR', '.status.addresses[0].address']) {
    await kubelet.ready(() =>
      api.kubectl(['wait', `node/${host.name}`, `--for=jsonpath={${field}}`, '--timeout=5s']),
    );
  }
  await api.kubectl(['label', 'node', host.name, `topology.kubernetes.io/zone=${zone}`]);
  const proxy = host.start(program('kube-proxy'), [
    `--kubeconfig=${api.kubeconfig}`,
    `--cluster-cidr=${CLUSTER_CIDRS.join()}`,
    // The size of the conntrack table is machine-wide.
    '--conntrack-max-per-core=0',
  ]);
  await proxy.ready(() => host.run('iptables', '-t', 'nat', '-S', 'KUBE-SERVICES'));
}

/** What kubeadm asks of a machine: forwarding on. It has no CNI plugin, not even `loopback`. */
async function prepare(host: Host): Promise<void> {
  await host.run('sysctl', 'net.ipv4.ip_forward=1', 'net.ipv6.conf.all.forwarding=1');
}

async function startContainerd(host: Host): Promise<void> {
  const configuration = `
    version = 3
    [plugins."io.containerd.cri.v1.images".pinned_images]
    sandbox = "${WORKLOAD_IMAGE}"
    [plugins."io.containerd.cri.v1.runtime"]
    # Lowering an OOM score takes CAP_SYS_RESOURCE, which root lacks on some build machines.
    restrict_oom_score_adj = true
    disable_apparmor = true
  `;
  const path = host.write('containerd.toml', configuration);
  await host.start('containerd', [`--config=${path}`]).ready(() => host.run('ctr', 'version'));
}

function kubeletConfiguration(host: Host): object {
  return {
    apiVersion: 'kubelet.config.k8s.io/v1beta1',
    kind: 'KubeletConfiguration',
    containerRuntimeEndpoint: 'unix:///run/containerd/containerd.sock',
    // Nothing outside the cluster's namespaces can reach the kubelet.
    authentication: { anonymous: { enabled: true }, webhook: { enabled: false } },
    authorization: { mode: 'AlwaysAllow' },
    volumePluginDir: `${host.dir}/volume-plugins`,
    clusterDNS: [DNS_SERVICE_ADDRESS],
    clusterDomain: 'cluster.local',
    failSwapOn: false,
    oomScoreAdj: 0,
    // The disk is the machine's. However full it is, evict no pod and delete no image.
    evictionHard: { 'nodefs.available': '0%' },
    imageGCHighThresholdPercent: 100,
    nodeStatusUpdateFrequency: '2s',
  };
}
