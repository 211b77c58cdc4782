import type { Host } from './host.js';

/** Gives a node a further NIC, which leads to `farName` in `far`. That end is up, with `prefixes`. */
export function cable(
  node: Host,
  nic: string,
  far: Host,
  farName: string,
  ...prefixes: string[]
): void {
  node.netlink.links.addVeth({ name: nic }, { name: farName, namespace: far.namespace });
  far.configure(farName, ...prefixes);
}
