// Moving a link to another namespace strips it, so what it had is written down first.

import { join } from 'node:path';
import { z } from 'zod';
import { ignoring } from '../../../stack/linux/errno.js';
import type { NetworkNamespace } from '../../../stack/linux/namespace.js';
import type { Link, Netlink } from '../../../stack/linux/netlink/index.js';
import { StateFormat } from '../../state/state-file.js';

/** RTPROT_BOOT and RTPROT_STATIC. The kernel and the daemons put their own routes back. */
const ADMINISTRATORS = [3, 4];

const route = z.object({
  destination: z.string(),
  gateway: z.string().optional(),
  onLink: z.boolean().optional(),
  source: z.string().optional(),
  metric: z.int().optional(),
  mtu: z.int().optional(),
  table: z.int().optional(),
  protocol: z.int().optional(),
});

const asFound = z.object({
  name: z.string(),
  mtu: z.int(),
  up: z.boolean(),
  promiscuous: z.boolean(),
  master: z.string().optional(),
  addresses: z.array(z.string()),
  routes: z.array(route),
  /** It may be back already, and not yet as it was. */
  isReturning: z.boolean().optional(),
});
type AsFound = z.output<typeof asFound>;

const FORMAT = new StateFormat(1, z.object({ links: z.array(asFound) }));

/** One side of the move. */
export interface Side {
  readonly namespace: NetworkNamespace;
  readonly netlink: Netlink;
}

/** The node's interfaces that are in the private namespace. The record outlasts the process. */
export class BorrowedLinks {
  private readonly path: string;
  private cached: readonly AsFound[] | undefined;

  constructor(
    stateDir: string,
    private readonly node: Side,
    private readonly stack: Side,
  ) {
    this.path = join(stateDir, 'host-interfaces.json');
  }

  names(): string[] {
    return this.records.map(({ name }) => name);
  }

  /** The link, if we hold it, and the MTU that it was found with. */
  held(name: string): { link: Link; foundMtu: number } | undefined {
    const record = this.recordOf(name);
    const link = record && this.stack.netlink.links.find(name);
    return link && { link, foundMtu: record.mtu };
  }

  borrow(link: Link): void {
    this.save(link.name, this.describe(link));
    try {
      this.node.netlink.links.move(link.index, this.stack.namespace);
    } catch (error) {
      this.save(link.name, undefined);
      throw error;
    }
  }

  giveBack(name: string): void {
    const record = this.recordOf(name);
    if (!record) return;
    const isHeld = this.stack.netlink.links.find(name) !== undefined;
    if (isHeld) {
      this.save(name, { ...record, isReturning: true });
      this.stack.netlink.links.move(name, this.node.namespace);
    }
    // Otherwise it has vanished, or a reboot has brought it home and the node has set it up afresh.
    if (isHeld || record.isReturning) ignoring(['ENODEV'], () => this.restore(record));
    this.save(name, undefined);
  }

  private get records(): readonly AsFound[] {
    return (this.cached ??= FORMAT.read(this.path)?.links ?? []);
  }

  private recordOf(name: string): AsFound | undefined {
    return this.records.find((record) => record.name === name);
  }

  private save(name: string, record: AsFound | undefined): void {
    const links = this.records.filter((other) => other.name !== name).concat(record ?? []);
    FORMAT.write(this.path, { links });
    this.cached = links;
  }

  private describe({ index, name, mtu, up, promiscuous, masterIndex }: Link): AsFound {
    const { links, addresses, routes } = this.node.netlink;
    return {
      name,
      mtu,
      up,
      promiscuous,
      master: masterIndex ? links.get(masterIndex).name : undefined,
      // A leased address would come back as a permanent one, so it is left to its DHCP client.
      addresses: addresses
        .list(index)
        .filter(({ global, permanent }) => global && permanent)
        .map(({ address, prefixLength }) => `${address}/${prefixLength}`),
      routes: routes
        .list('all')
        .filter(
          ({ linkIndex, protocol }) => linkIndex === index && ADMINISTRATORS.includes(protocol!),
        )
        .map((each) => route.parse(each)),
    };
  }

  private restore({ name, mtu, up, promiscuous, master, ...found }: AsFound): void {
    const { links, addresses, routes } = this.node.netlink;
    const linkIndex = links.get(name).index;
    // A bond takes only a link that is down.
    links.set(linkIndex, {
      mtu,
      promiscuous,
      masterIndex: master ? links.find(master)?.index : undefined,
    });
    links.set(linkIndex, { up });
    for (const address of found.addresses) addresses.ensure(linkIndex, address);
    // A gateway needs the route that leads to it.
    const inOrder = found.routes.toSorted((a, b) => Number(!!a.gateway) - Number(!!b.gateway));
    for (const each of inOrder) {
      // The node may have another such route by now, or have lost the way to this one's gateway.
      const outdated = ['EEXIST', 'ENETUNREACH', 'EHOSTUNREACH', 'EINVAL'];
      ignoring(outdated, () => routes.add({ ...each, linkIndex }));
    }
  }
}
