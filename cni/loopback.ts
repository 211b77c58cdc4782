/** The `loopback` plugin, which containerd calls for every pod, and some nodes lack. */
import { NetworkNamespace } from '../stack/linux/namespace.js';
import { familyOf } from '../stack/linux/netlink/index.js';
import type { Invocation } from './invocation.js';
import { CniError, ErrorCode } from './protocol.js';
import { earlierResult, ipVersionOf, type Result } from './result.js';
import { openPod, Site } from './sites.js';

/** Whatever CNI_IFNAME says. */
const LINK = 'lo';

function add(invocation: Invocation): Result {
  const { config, netns, version } = invocation;
  const earlier = earlierResult(invocation);
  const pod = openPod(netns);
  const { index, mac } = pod.links.get(LINK);
  pod.links.set(index, { up: true });
  if (!config.get('prevResult').absent) return earlier;
  return {
    ...earlier,
    interfaces: [{ name: LINK, mac, sandbox: netns }],
    ips: pod.addresses.list(index).map(({ address, prefixLength }) => ({
      ...ipVersionOf(familyOf(address), version),
      address: `${address}/${prefixLength}`,
      interface: 0,
    })),
  };
}

function del({ netns }: Invocation): void {
  const namespace = netns === '' ? undefined : NetworkNamespace.openIfPresent(netns);
  // A path such as /proc/PID/ns/net can come to mean the node's own.
  if (!namespace || namespace.inode === NetworkNamespace.current().inode) return;
  new Site(namespace).links.set(LINK, { up: false });
}

function check({ netns }: Invocation): void {
  if (!openPod(netns).links.get(LINK).up) {
    throw new CniError(ErrorCode.checkFailed, `${LINK} is down`);
  }
}

/** It keeps no state and needs no agent, so STATUS and GC have nothing to do. */
export const LOOPBACK = { ADD: add, DEL: del, CHECK: check, STATUS(): void {}, GC(): void {} };
