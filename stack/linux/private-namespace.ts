import { ignoring } from './errno.js';
import { NetworkNamespace } from './namespace.js';

/**
 * Opens the namespace that holds the stack's devices, pinning a new one if need be. Its kernel
 * must stay out of the way: a new namespace inherits IPv4 forwarding from the node, and would take
 * addresses and routes from a pod's router advertisements.
 */
export function ensurePrivateNamespace(path: string): NetworkNamespace {
  const namespace = NetworkNamespace.ensurePinned(path);
  try {
    namespace.writeSysctl('ipv4/ip_forward', 0);
    ignoring(['ENOENT'], () => {
      namespace.writeSysctl('ipv6/conf/default/disable_ipv6', 1);
      namespace.writeSysctl('ipv6/conf/all/disable_ipv6', 1);
    });
    return namespace;
  } catch (error) {
    namespace.close();
    throw error;
  }
}
