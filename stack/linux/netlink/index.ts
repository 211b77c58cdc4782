import type { NetworkNamespace } from '../namespace.js';
import { Addresses } from './addresses.js';
import { Links } from './links.js';
import { ForwardingDatabase, Neighbours } from './neighbours.js';
import { Routes } from './routes.js';
import { RoutingRules } from './routing-rules.js';
import { NetlinkSocket } from './socket.js';

export type { Address } from './addresses.js';
export { type Family, familyOf } from './attributes.js';
export { type LinkEvent, watchAddresses, watchLinks } from './link-events.js';
export { isValidLinkName, type Link, type LinkChanges, type NewLink } from './links.js';
export type { ForwardingEntry, Neighbour } from './neighbours.js';
export type { Route } from './routes.js';
export type { VxlanOptions } from './vxlan.js';

/** The kernel's network configuration in one namespace: by default, the caller's. */
export class Netlink {
  readonly links: Links;
  readonly addresses: Addresses;
  readonly routes: Routes;
  readonly rules: RoutingRules;
  readonly neighbours: Neighbours;
  readonly fdb: ForwardingDatabase;
  private readonly socket: NetlinkSocket;

  constructor(namespace?: NetworkNamespace) {
    this.socket = new NetlinkSocket(namespace);
    this.links = new Links(this.socket);
    this.addresses = new Addresses(this.socket);
    this.routes = new Routes(this.socket);
    this.rules = new RoutingRules(this.socket);
    this.neighbours = new Neighbours(this.socket);
    this.fdb = new ForwardingDatabase(this.socket);
  }

  close(): void {
    this.socket.close();
  }
}
