import type { Family } from '../stack/linux/netlink/index.js';
import { type ByFamily, FAMILIES, underlayAddresses, underlayPrefixes } from './address-plan.js';
import { Host } from './host.js';

const SWITCH = 'underlay';

/** The world beyond the nodes: their switch, and their default gateway. It knows no pod address. */
export class Outside extends Host {
  private readonly addresses = underlayAddresses(1);
  private readonly switchIndex: number;
  private ports = 0;

  constructor(path: string) {
    super('outside', path);
    // A bridge without an address of its own would take a new one as ports join.
    this.netlink.links.addBridge({ name: SWITCH, mac: '02:00:00:00:00:01' });
    this.switchIndex = this.configure(SWITCH, ...underlayPrefixes(this.addresses));
  }

  address(family: Family = 'ipv4'): string {
    return this.addresses[family];
  }

  /** Gives a host an `eth0` on the underlay, with default routes. Returns the switch's port. */
  plugIn(host: Host, addresses: ByFamily, mtu = 1500): string {
    const port = `port${++this.ports}`;
    const { links } = this.netlink;
    links.addVeth({ name: port, mtu }, { name: 'eth0', mtu, namespace: host.namespace });
    links.set(port, { up: true, masterIndex: this.switchIndex });

    const linkIndex = host.configure('eth0', ...underlayPrefixes(addresses));
    for (const family of FAMILIES) {
      const destination = family === 'ipv4' ? '0.0.0.0/0' : '::/0';
      host.netlink.routes.add({ destination, linkIndex, gateway: this.addresses[family] });
    }
    return port;
  }
}
