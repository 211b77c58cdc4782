import { MacAddress } from '../../../stack/addresses.js';
import { hasErrorCode } from '../../../stack/linux/errno.js';
import { NetworkNamespace } from '../../../stack/linux/namespace.js';
import { type Link, Netlink, watchLinks } from '../../../stack/linux/netlink/index.js';
import { Ethernet, VlanTag } from '../../../stack/protocols/ethernet.js';
import { Refusal } from '../refusal.js';
import { BorrowedLinks, type Side } from './borrowed-links.js';
import { whyPrimary } from './primary.js';
import type { Uplink, UplinkKernel, WantedInterface, WantedVxlan } from './uplink-kernel.js';

/** A packet socket counts tags against the MTU, all but a single one of 802.1Q. */
const TAG_ROOM = VlanTag.MaxDepth * VlanTag.Size;

export class LinuxUplinks implements UplinkKernel {
  private readonly node: Side = { namespace: NetworkNamespace.current(), netlink: new Netlink() };
  private readonly stack: Side;
  private readonly borrowed: BorrowedLinks;

  constructor(stateDir: string, privateNamespace: NetworkNamespace) {
    this.stack = { namespace: privateNamespace, netlink: new Netlink(privateNamespace) };
    this.borrowed = new BorrowedLinks(stateDir, this.node, this.stack);
  }

  take(name: string, wanted: WantedInterface): Uplink {
    if (!this.borrowed.held(name)) this.borrow(name, wanted);
    const { link, foundMtu } = this.borrowed.held(name)!;
    if (wanted.isTap && !link.carrier) {
      // The next machine will look for it by name, in the node's namespace.
      this.giveBack(name);
      throw tapIsClosed(name);
    }
    const mtu = wanted.mtu ?? foundMtu;
    const { links } = this.stack.netlink;
    const roomy = Math.min(mtu + TAG_ROOM, link.maxMtu);
    if (mtu > link.maxMtu) throw mtuIsTooLarge(link, mtu);
    if (link.mtu !== roomy || !link.up || !link.promiscuous) {
      // Bridges, aggregates and multicast all need frames that are not addressed to the card.
      refusing(() => links.set(link.index, { mtu: roomy, up: true, promiscuous: true }));
    }
    return uplinkOf(links.get(link.index), mtu);
  }

  taken(): string[] {
    return this.borrowed.names();
  }

  giveBack(name: string): void {
    this.borrowed.giveBack(name);
  }

  ensureVxlan(name: string, { vni, port, remote, mac, mtu }: WantedVxlan): Uplink {
    const { links } = this.stack.netlink;
    // The alias is set last, so it also marks a finished device.
    const alias = `to ${remote.toString()} port ${port} mtu ${mtu}`;
    if (links.find(name)?.alias !== alias) {
      links.delete(name);
      const link = { name, mtu, mac: mac.toString(), namespace: this.stack.namespace };
      const options = { vni, port, remote: remote.toString(), learning: false, udpChecksum: true };
      refusing(() => {
        this.node.netlink.links.addVxlan(link, options);
        // This is what opens its socket, which some other program may have.
        links.set(name, { up: true });
      });
      links.set(name, { alias });
    }
    return uplinkOf(links.get(name), mtu);
  }

  watch(listener: (name?: string) => void): void {
    for (const { namespace } of [this.node, this.stack]) {
      watchLinks(namespace, (event) => listener('link' in event ? event.link.name : undefined));
    }
  }

  close(): void {
    this.node.netlink.close();
    this.node.namespace.close();
    this.stack.netlink.close();
  }

  private borrow(name: string, { isTap, mtu, mayBePrimary, nodeAddresses }: WantedInterface): void {
    // Finishes a return that was cut short, or forgets a link that has vanished.
    this.giveBack(name);
    const link = this.node.netlink.links.find(name);
    if (!link) throw new Refusal('NotFound', `the node has no interface ${name}`);
    if (!link.isEthernet || (isTap && link.kind !== 'tun')) {
      throw new Refusal('WrongType', `${name} is not ${isTap ? 'a tap' : 'an Ethernet interface'}`);
    }
    const cause = mayBePrimary ? undefined : whyPrimary(this.node.netlink, link, nodeAddresses);
    if (cause) {
      throw new Refusal('PrimaryInterface', `${name} ${cause}; takePrimary takes it all the same`);
    }
    if (mtu && mtu > link.maxMtu) throw mtuIsTooLarge(link, mtu);
    if (isTap && !link.carrier) throw tapIsClosed(name);
    refusing(() => this.borrowed.borrow(link));
  }
}

function uplinkOf({ index, mac, mtu: linkMtu, carrier }: Link, mtu: number): Uplink {
  const mru = Ethernet.Size + linkMtu;
  const driver = { kernelIndex: index };
  return { index, driver, mac: MacAddress.parse(mac!), mtu, mru, hasCarrier: carrier };
}

function tapIsClosed(name: string): Refusal {
  return new Refusal('TapClosed', `no program has ${name} open`);
}

function mtuIsTooLarge({ name, maxMtu }: Link, mtu: number): Refusal {
  return new Refusal('MtuDoesNotFit', `${name} cannot have MTU ${mtu}: its most is ${maxMtu}`);
}

function refusing(change: () => void): void {
  try {
    change();
  } catch (error) {
    const refusals = ['EINVAL', 'EEXIST', 'EADDRINUSE', 'ERANGE', 'EOPNOTSUPP', 'EBUSY'];
    throw hasErrorCode(error, ...refusals)
      ? new Refusal('KernelRefused', (error as Error).message)
      : error;
  }
}
