import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isConfigured, PENDING } from '../../install/cni-files.js';
import { VXLAN_PORT } from '../../resources/kinds/logical-interface.js';
import type { Check } from '../check.js';
import { cniProblems } from '../cni-configuration.js';
import { missingFeatures } from '../kernel-features.js';

/** Where kube-proxy holds Service addresses in IPVS mode. */
const IPVS_LINK = 'kube-ipvs0';
const USUAL_CNI_FOLDER = '/etc/cni/net.d';
const TUNNEL_REFUSED = /^tunnel of: .*(EADDRINUSE|VNI already)/;
const UNSUPPORTED = /\((EOPNOTSUPP|ENOTSUP|EPROTONOSUPPORT|EAFNOSUPPORT|ENOENT)\)/;

export const kernelCheck: Check = {
  name: 'kernel',
  whenWell: 'the kernel has refused nothing',
  // Trying the features is slow, and an agent that works is proof of them.
  problems: ({ facts: { failures } }) =>
    failures.some((message) => UNSUPPORTED.test(message)) ? missingFeatures() : [],
};

export const cniCheck: Check = {
  name: 'cni',
  whenWell: "nothing comes before podrouter's CNI configuration",
  problems({ facts: { cniConfDir } }) {
    const folder = cniConfDir ?? USUAL_CNI_FOLDER;
    // A folder that we were not given may not be the runtime's. One of ours may be about to get it.
    const isExpected = cniConfDir !== undefined && !existsSync(join(folder, PENDING));
    return isExpected || isConfigured(folder) ? cniProblems(folder) : [];
  },
};

export const tunnelPortCheck: Check = {
  name: 'tunnel-port',
  whenWell: `nothing else holds UDP ${VXLAN_PORT}`,
  // VXLAN devices can share a port, so only the kernel's refusal settles it.
  problems({ facts: { failures }, netlink }) {
    if (!failures.some((message) => TUNNEL_REFUSED.test(message))) return [];
    const others = netlink.links.list().filter(({ kind }) => kind === 'vxlan');
    const suspects = others.map(({ name }) => `, or delete the VXLAN device ${name}`).join('');
    return [
      `something else holds UDP ${VXLAN_PORT}, so pods cannot reach other nodes: stop what \`ss -ulpn sport = ${VXLAN_PORT}\` shows${suspects}`,
    ];
  },
};

export const kubeProxyCheck: Check = {
  name: 'kube-proxy',
  whenWell: 'kube-proxy is not in IPVS mode',
  problems({ netlink }) {
    const link = netlink.links.find(IPVS_LINK);
    if (!link || !netlink.addresses.list(link.index).some(({ global }) => global)) return [];
    return [
      `kube-proxy is in IPVS mode, or was, and podrouter does not support that: set its mode to iptables or nftables, and run \`ip link delete ${IPVS_LINK}\``,
    ];
  },
};
