import type { NetworkNamespace } from '../../namespace.js';
import { NETLINK_NETFILTER, NetlinkSocket } from '../socket.js';

/** A message's type is its subsystem's number above its own. */
export const Subsystem = { conntrack: 1, nftables: 10 } as const;

export const NFGENMSG_SIZE = 4;

/** Starts every message: a family, a version of zero, and a number in network order. */
export function nfgenmsg(family: number, resource = 0): Buffer {
  return Buffer.from([family, 0, resource >> 8, resource & 0xff]);
}

export function openNetfilter(namespace?: NetworkNamespace): NetlinkSocket {
  return new NetlinkSocket(namespace, 0, NETLINK_NETFILTER);
}
