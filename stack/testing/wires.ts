// Devices of one router in memory, joined to each other, so that both ends share one clock.

import { MemoryPort } from '../devices/memory-link.js';
import type { DeviceEncapsulation } from '../interfaces/encapsulations/encapsulation.js';
import type { makeRouter } from './router.js';

type Router = ReturnType<typeof makeRouter>;

/** Lets time pass, with frames crossing as it does. */
export function pass({ stack, clock }: Router, milliseconds = 0) {
  stack.settle();
  for (let passed = 0; passed < milliseconds; passed += 250) {
    clock.advance(250);
    stack.settle();
  }
}

export function addPort({ stack }: Router, name: string, encapsulation: DeviceEncapsulation) {
  const port = new MemoryPort();
  return { port, device: stack.interfaces.addDevice({ name, encapsulation, driver: port }) };
}

/** `frames` holds all that crossed, in both directions. While `isCut`, nothing does. */
export function addWire(
  router: Router,
  name: string,
  near: DeviceEncapsulation,
  far: DeviceEncapsulation = near,
) {
  const ends = [addPort(router, `${name}-near`, near), addPort(router, `${name}-far`, far)];
  const frames: Buffer[] = [];
  const wire = {
    near: ends[0].device,
    far: ends[1].device,
    frames,
    isCut: false,
    injectNear: (frame: Buffer) => ends[0].port.inject(frame),
  };
  ends.forEach(({ port }, i) => {
    port.send = (frame) => {
      if (wire.isCut) return;
      frames.push(frame);
      ends[1 - i].port.inject(frame);
    };
  });
  return wire;
}
