import type { Segmentation } from '../forwarding/packet-fields.js';
import type { InterfaceDevice } from '../interfaces/device.js';
import type { NextHop } from '../next-hops/next-hop.js';

/** The work that is left to do on a frame. Offsets count from its start. */
export interface Offload {
  readonly segmentation: Segmentation;
  readonly segmentSize: number;
  readonly checksumStart: number;
  readonly checksumField: number;
}

export type ReceiveFrame = (frame: Uint8Array, offload?: Offload) => void;

/** A device that the kernel drives. Workers reach it by its index, and it takes offloaded packets. */
export interface KernelDriver {
  readonly kernelIndex: number;
}

/** A device driven from the writer's thread. */
export interface SoftwareDriver {
  /** Without this, the frames that it is given are whole, with finished checksums. */
  readonly offloads?: boolean;
  /** For a device made of others: the next hop that takes its frames on any thread. */
  readonly output?: NextHop;
  /** Called when the device is added, with the function that takes its received frames. */
  open(receive: ReceiveFrame, device: InterfaceDevice): void;
  send(frame: Buffer, offload?: Offload): void;
  close?(): void;
}

export type Driver = KernelDriver | SoftwareDriver;
