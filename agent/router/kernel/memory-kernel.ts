import type { Address, MacAddress } from '../../../stack/addresses.js';
import { MemoryPort } from '../../../stack/devices/memory-link.js';
import { MemoryUplinks } from '../../uplinks/kernel/memory-uplinks.js';
import type { Rule } from '../../../stack/linux/netlink/netfilter/rules.js';
import type { Element } from '../../../stack/linux/netlink/netfilter/sets.js';
import type { Chain } from '../../../stack/linux/netlink/netfilter/table.js';
import type { HostEnd, Kernel, KernelLink, KernelListener, TunnelEnd } from './kernel.js';

export interface MemoryLink extends KernelLink {
  readonly driver: MemoryPort;
  readonly end?: HostEnd | TunnelEnd;
  /** A tunnel's remote addresses, by MAC address. */
  readonly peers: Map<string, string>;
}

class MemoryTable {
  /** The members of each set, such as "ADDRESS PROTOCOL PORT". */
  private readonly sets = new Map<string, Set<string>>();
  private ruleCounts = new Map<string, number>();

  replace(_sets: unknown, chains: readonly Chain[]): void {
    this.sets.clear();
    this.ruleCounts = new Map(chains.map(({ name, rules }) => [name, rules.length]));
  }

  setRules(chain: string, rules: readonly Rule[]): void {
    this.ruleCounts.set(chain, rules.length);
  }

  commit(): void {}

  countRules(): number {
    return [...this.ruleCounts.values()].reduce((sum, count) => sum + count, 0);
  }

  addElements(name: string, elements: readonly Element[]): void {
    const set = this.sets.get(name) ?? new Set();
    for (const element of elements) set.add(textOf(element));
    this.sets.set(name, set);
  }

  deleteElements(name: string, elements: readonly Element[]): void {
    for (const element of elements) this.sets.get(name)?.delete(textOf(element));
  }

  /** Those of every set whose name begins so. */
  elementsOf(prefix: string): string[] {
    return [...this.sets].flatMap(([name, set]) => (name.startsWith(prefix) ? [...set] : []));
  }
}

function textOf({ address, protocol, port }: Element): string {
  return [address?.toString(), protocol, port].filter((field) => field !== undefined).join(' ');
}

/** Stands in for the operating system, so that tests and benchmarks can run a whole router. */
export class MemoryKernel implements Kernel {
  readonly uplinks = new MemoryUplinks();
  readonly links = new Map<string, MemoryLink>();
  readonly nodeTable = new MemoryTable();
  private lastIndex = 0;
  private listener?: KernelListener;

  constructor(private readonly underlayMtu: number = 1500) {}

  /** Does what the CNI binary does for a pod. */
  addLink(name: string, end?: HostEnd | TunnelEnd): MemoryLink {
    const link = { index: ++this.lastIndex, driver: new MemoryPort(), end, peers: new Map() };
    this.links.set(name, link);
    return link;
  }

  link(name: string): MemoryLink | undefined {
    return this.links.get(name);
  }

  linkNames(): string[] {
    return [...this.links.keys()];
  }

  deleteLink(name: string): void {
    if (this.links.delete(name)) this.listener?.linkGone(name);
  }

  ensureHostLink(name: string, end: HostEnd): KernelLink {
    return this.links.get(name) ?? this.addLink(name, end);
  }

  ensureTunnel(name: string, end: TunnelEnd): KernelLink {
    const link = this.links.get(name);
    const isRight = link?.end && 'local' in link.end && link.end.local.equals(end.local);
    return isRight ? link : this.addLink(name, end);
  }

  setTunnelPeer(tunnel: MemoryLink, mac: MacAddress, remote: Address): void {
    tunnel.peers.set(mac.toString(), remote.toString());
  }

  deleteTunnelPeer(tunnel: MemoryLink, mac: MacAddress): void {
    tunnel.peers.delete(mac.toString());
  }

  mtuAt(): number {
    return this.underlayMtu;
  }

  nodeAddresses(): readonly Address[] {
    return [];
  }

  forgetFlows(): void {}

  watch(listener: KernelListener): void {
    this.listener = listener;
  }
}
