import { MemoryPort } from '../../../stack/devices/memory-link.js';
import { macFor } from '../../router/address-plan.js';
import { Refusal } from '../refusal.js';
import type { Uplink, UplinkKernel, WantedInterface, WantedVxlan } from './uplink-kernel.js';

const ETHERNET_MTU = 1500;
const HEADER_AND_TAGS = 22;

interface MemoryInterface {
  readonly index: number;
  readonly driver: MemoryPort;
  hasCarrier: boolean;
}

/** A node's interfaces in memory, for tests and benchmarks. */
export class MemoryUplinks implements UplinkKernel {
  readonly interfaces = new Map<string, MemoryInterface>();
  private readonly held = new Set<string>();
  private lastIndex = 0;
  private listener?: (name?: string) => void;

  plugIn(name: string): MemoryPort {
    const driver = new MemoryPort();
    this.interfaces.set(name, { index: ++this.lastIndex, driver, hasCarrier: true });
    this.listener?.(name);
    return driver;
  }

  setCarrier(name: string, hasCarrier: boolean): void {
    this.interfaces.get(name)!.hasCarrier = hasCarrier;
    this.listener?.(name);
  }

  take(name: string, { mtu = ETHERNET_MTU }: WantedInterface): Uplink {
    const link = this.interfaces.get(name);
    if (!link) throw new Refusal('NotFound', `the node has no interface ${name}`);
    this.held.add(name);
    return { ...link, mac: macFor(name), mtu, mru: mtu + HEADER_AND_TAGS };
  }

  taken(): string[] {
    return [...this.held];
  }

  giveBack(name: string): void {
    this.held.delete(name);
  }

  ensureVxlan(name: string, { mac, mtu }: WantedVxlan): Uplink {
    if (!this.interfaces.has(name)) this.plugIn(name);
    return { ...this.interfaces.get(name)!, mac, mtu, mru: mtu + HEADER_AND_TAGS };
  }

  watch(listener: (name?: string) => void): void {
    this.listener = listener;
  }
}
