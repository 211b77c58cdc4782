// A router in memory, with a manual clock.

import { MacAddress } from '../addresses.js';
import { ManualClock } from '../clock.js';
import { MemoryPort } from '../devices/memory-link.js';
import { ethernet } from '../interfaces/encapsulations/ethernet.js';
import type { FamilyConfig } from '../interfaces/family.js';
import { Stack, type StackOptions } from '../stack.js';
import { decode, ethernetFrame } from './frames.js';

export const ROUTER_MAC = '02:00:00:00:00:01';
export const HOST_MAC = '02:00:00:00:00:02';

export interface LinkOptions extends FamilyConfig {
  addresses?: string[];
  /** Point-to-point to HOST_MAC, as a pod is. Otherwise neighbours need ARP or ND. */
  peer?: boolean;
}

export function makeRouter(options: StackOptions = {}) {
  const clock = new ManualClock();
  const stack = new Stack({ clock, tableBytes: 32 << 20, ...options });

  function addDevice(name: string, mru?: number) {
    const port = new MemoryPort();
    const encapsulation = ethernet(MacAddress.parse(ROUTER_MAC));
    const device = stack.interfaces.addDevice({ name, encapsulation, driver: port, mru });
    return {
      port,
      device,
      injectFrame(frame: Buffer) {
        port.inject(frame);
        stack.settle();
      },
      /** Delivers an IP packet from the host on this link. */
      inject(packet: Buffer) {
        this.injectFrame(ethernetFrame({ from: HOST_MAC, to: ROUTER_MAC }, packet));
      },
      /** What the router has sent here since the last call, decoded. */
      take() {
        stack.settle();
        return port.sent.splice(0).map(decode);
      },
    };
  }

  function addLink(name: string, { addresses = [], peer, ...family }: LinkOptions = {}) {
    const link = addDevice(name, 9100);
    const ifl = link.device.addLogical({ peer: peer ? MacAddress.parse(HOST_MAC) : undefined });
    const ipv4 = ifl.addFamily('ipv4', family);
    const ipv6 = ifl.addFamily('ipv6', family);
    for (const address of addresses) (address.includes(':') ? ipv6 : ipv4).addAddress(address);
    return { ...link, ifl, ipv4, ipv6 };
  }

  return {
    stack,
    clock,
    addDevice,
    addLink,
    /** The drop counters that are not zero. */
    drops: () => {
      stack.settle();
      return Object.fromEntries(Object.entries(stack.statistics.drops()).filter(([, n]) => n > 0));
    },
  };
}
