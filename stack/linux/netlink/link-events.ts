import { hasErrorCode } from '../errno.js';
import type { NetworkNamespace } from '../namespace.js';
import { AF_UNSPEC } from './attributes.js';
import { ifinfomsg, type Link, parseLink, RTM_DELLINK, RTM_NEWLINK } from './links.js';
import { type Message, NetlinkSocket } from './socket.js';

const RTMGRP_LINK = 1;
const RTMGRP_IPV4_IFADDR = 0x10;
const RTMGRP_IPV6_IFADDR = 0x100;

export type LinkEvent =
  /** `changed` covers a new link, and `deleted` one that moved to another namespace. */
  | { type: 'changed' | 'deleted'; link: Link }
  /** Events were lost: list the links again. */
  | { type: 'overrun' };

/** Reports changes to a namespace's links, and keeps the process alive, until it is closed. */
export function watchLinks(
  namespace: NetworkNamespace,
  listener: (event: LinkEvent) => void,
): { close(): void } {
  const socket = new NetlinkSocket(namespace, RTMGRP_LINK);
  socket.onReadable(() => {
    for (const event of drain(socket)) if (!socket.closed) listener(event);
  });
  return socket;
}

/** Says when an address of the namespace may have changed, until it is closed. */
export function watchAddresses(
  namespace: NetworkNamespace,
  listener: () => void,
): { close(): void } {
  const socket = new NetlinkSocket(namespace, RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR);
  socket.onReadable(() => {
    drain(socket);
    listener();
  });
  return socket;
}

function drain(socket: NetlinkSocket): LinkEvent[] {
  const events: LinkEvent[] = [];
  let overrun = false;
  while (!socket.closed) {
    try {
      const messages = socket.receive();
      if (messages.length === 0) break;
      events.push(...messages.flatMap(toEvents));
    } catch (error) {
      if (!hasErrorCode(error, 'ENOBUFS', 'EMSGSIZE')) throw error;
      overrun = true;
    }
  }
  // The overrun comes last, so that no stale event follows the fresh list.
  return overrun ? [...events, { type: 'overrun' }] : events;
}

function toEvents({ type, payload }: Message): LinkEvent[] {
  if (type !== RTM_NEWLINK && type !== RTM_DELLINK) return [];
  // A bridge reports a port's joining and leaving with the same types, in a family of its own.
  if (ifinfomsg.decode(payload).family !== AF_UNSPEC) return [];
  return [{ type: type === RTM_NEWLINK ? 'changed' : 'deleted', link: parseLink(payload) }];
}
