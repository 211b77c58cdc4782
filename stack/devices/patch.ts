import type { DeviceConfig, InterfaceDevice } from '../interfaces/device.js';
import type { NextHop } from '../next-hops/next-hop.js';
import { PATCH } from '../next-hops/patch.js';
import type { Stack } from '../stack.js';
import type { Offload, ReceiveFrame, SoftwareDriver } from './driver.js';

class PatchEnd implements SoftwareDriver {
  private static created: number = 0;
  readonly offloads: boolean = true;
  readonly output: NextHop;
  readonly device: InterfaceDevice;
  private farEnd: PatchEnd | undefined;
  private receive: ReceiveFrame | undefined;

  constructor(
    private readonly stack: Stack,
    config: Omit<DeviceConfig, 'driver'>,
  ) {
    this.output = stack.nextHops.acquire({
      type: PATCH,
      identity: `patch ${++PatchEnd.created}`,
      detail: config.name,
      encode: () => [this.farEnd?.device.port ?? 0],
    });
    try {
      this.device = stack.interfaces.addDevice({ ...config, driver: this });
    } catch (error) {
      this.close();
      throw error;
    }
  }

  connect(farEnd: PatchEnd): void {
    this.farEnd = farEnd;
    this.output.refresh();
  }

  open(receive: ReceiveFrame): void {
    this.receive = receive;
  }

  send(frame: Buffer, offload?: Offload): void {
    this.farEnd?.deliver(frame, offload);
  }

  close(): void {
    this.stack.nextHops.release(this.output.id);
    this.farEnd?.device.remove();
  }

  deliver(frame: Buffer, offload?: Offload): void {
    this.receive?.(frame, offload);
  }
}

/** Two Ethernet devices, back to back. Packets cross on whichever thread has them. They go together. */
export function addPatchedDevices(
  stack: Stack,
  nearConfig: Omit<DeviceConfig, 'driver'>,
  farConfig: Omit<DeviceConfig, 'driver'>,
): [InterfaceDevice, InterfaceDevice] {
  const near = new PatchEnd(stack, nearConfig);
  try {
    const far = new PatchEnd(stack, farConfig);
    near.connect(far);
    far.connect(near);
    return [near.device, far.device];
  } catch (error) {
    near.device.remove();
    throw error;
  }
}
