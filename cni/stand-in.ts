/**
 * The reference `bandwidth` plugin fails a pod unless the node's namespace has a link with the index
 * of the pod's veth peer, which it then shapes. The real peer must stay in the private namespace,
 * so such a pod gets a stand-in: a link of that index that is down and leads nowhere. The limits
 * that count are the agent's.
 */
import { NetworkNamespace } from '../stack/linux/namespace.js';
import type { Config } from './config.js';
import { type AttachmentId, type Bandwidth, type PodInterface, standInPeerOf } from './protocol.js';
import type { Result } from './result.js';
import { Site } from './sites.js';
import { aliasOf } from './veth.js';

/** The kernel counts up from 1, so an index this high is free in both namespaces. */
const FIRST_INDEX = 1 << 30;

export interface StandIn {
  index: number;
  /** How the result lists it. */
  entry: Result['interfaces'][number];
}

/** A plugin is not told what follows it, so a limit is taken as a sign that `bandwidth` may. */
export function needsStandIn(config: Config, { ingress, egress }: Bandwidth): boolean {
  return ingress !== undefined || egress !== undefined || !config.get('chainedBandwidth').absent;
}

/** A veth, since every node has that driver. Its peer bears the alias by which DEL finds links. */
export function createStandIn(
  attachment: AttachmentId,
  { stackName: name, mtu }: PodInterface,
  stack: Site,
): StandIn {
  const node = new Site(NetworkNamespace.current());
  const index = FIRST_INDEX + Math.floor(Math.random() * FIRST_INDEX);
  const peer = standInPeerOf(name);
  node.links.addVeth({ name, index, mtu }, { name: peer, mtu, namespace: stack.namespace });
  stack.links.set(peer, { alias: aliasOf(attachment) });
  return { index, entry: { name, mac: node.links.get(index).mac } };
}
