// Stacks joined by wires in memory, all on one manual clock.

import { setImmediate } from 'node:timers/promises';
import { MacAddress } from '../addresses.js';
import { ManualClock } from '../clock.js';
import { MemoryPort } from '../devices/memory-link.js';
import { ethernet } from '../interfaces/encapsulations/ethernet.js';
import type { FamilyConfig } from '../interfaces/family.js';
import { Stack } from '../stack.js';
import { decode } from './frames.js';

export interface End extends FamilyConfig {
  stack: Stack;
  addresses: string[];
}

export type Frame = ReturnType<typeof decode>;

export function makeNetwork() {
  const clock = new ManualClock();
  const stacks: Stack[] = [];
  let ends = 0;

  function plug({ stack, addresses, ...config }: End) {
    const port = new MemoryPort();
    const station = new MacAddress(0x200, ++ends);
    const device = { name: `e${ends}`, encapsulation: ethernet(station), driver: port, mru: 9100 };
    const ifl = stack.interfaces.addDevice(device).addLogical();
    const [ipv4, ipv6] = [ifl.addFamily('ipv4', config), ifl.addFamily('ipv6', config)];
    for (const address of addresses) (address.includes(':') ? ipv6 : ipv4).addAddress(address);
    return { port, ifl, ipv4, ipv6, station };
  }

  /** Runs the stacks, and the streams above them, until nothing is left to do at this instant. */
  async function settle() {
    for (let idle = 0; idle < 2; await setImmediate()) {
      let wasBusy = false;
      while (stacks.filter((stack) => stack.slowPath.turn()).length > 0) wasBusy = true;
      idle = wasBusy ? 0 : idle + 1;
    }
  }

  return {
    clock,
    settle,
    addStack: () => {
      stacks.push(new Stack({ clock, tableBytes: 32 << 20 }));
      return stacks.at(-1)!;
    },

    /** `wire.delay` says how many milliseconds each frame takes. Infinity loses it. */
    join: (near: End, far: End) => {
      const wire = {
        near: plug(near),
        far: plug(far),
        frames: [] as Frame[],
        delay: (_frame: Frame) => 0,
      };
      const carryTo = (port: MemoryPort) => (bytes: Buffer) => {
        const frame = decode(bytes);
        const delay = wire.delay(frame);
        wire.frames.push(frame);
        if (delay === 0) port.inject(bytes);
        else if (delay < Infinity) clock.after(delay, () => port.inject(bytes));
      };
      wire.near.port.send = carryTo(wire.far.port);
      wire.far.port.send = carryTo(wire.near.port);
      return wire;
    },

    advance: async (milliseconds: number, step = milliseconds / 100) => {
      await settle();
      for (let passed = 0; passed < milliseconds; passed += step) {
        clock.advance(step);
        await settle();
      }
    },
  };
}
