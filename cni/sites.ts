/** The two namespaces that a veth joins. Their handles close when the process exits. */
import { hasErrorCode } from '../stack/linux/errno.js';
import { NetworkNamespace } from '../stack/linux/namespace.js';
import { Netlink } from '../stack/linux/netlink/index.js';
import { CniError, ErrorCode, privateNamespacePath } from './protocol.js';

/** A namespace, and the means to configure it. */
export class Site extends Netlink {
  constructor(readonly namespace: NetworkNamespace) {
    super(namespace);
  }
}

export function openPod(netns: string): Site {
  let namespace: NetworkNamespace;
  try {
    namespace = NetworkNamespace.open(netns);
  } catch (error) {
    const cause = hasErrorCode(error, 'ENOENT') ? `${netns} does not exist` : String(error);
    throw new CniError(ErrorCode.invalidNamespace, `cannot enter CNI_NETNS: ${cause}`);
  }
  if (namespace.inode === NetworkNamespace.current().inode) {
    throw new CniError(
      ErrorCode.invalidNamespace,
      `CNI_NETNS ${netns} is the node's own namespace`,
    );
  }
  return new Site(namespace);
}

export function openStackIfPresent(stateDir: string): Site | undefined {
  const namespace = NetworkNamespace.openIfPresent(privateNamespacePath(stateDir));
  return namespace && new Site(namespace);
}

export function openStack(stateDir: string): Site {
  const stack = openStackIfPresent(stateDir);
  if (stack) return stack;
  throw new CniError(
    ErrorCode.tryAgainLater,
    `no namespace is pinned at ${privateNamespacePath(stateDir)} in the runtime's mount namespace`,
  );
}
