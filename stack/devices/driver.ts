/** A device that the kernel drives. Workers reach it by its index, and it takes offloaded packets. */
export interface KernelDriver {
  readonly kernelIndex: number;
}

/** A device driven from the writer's thread. Its frames are whole, with finished checksums. */
export interface SoftwareDriver {
  /** Called when the device is added, with the function that takes its received frames. */
  open(receive: (frame: Uint8Array) => void): void;
  send(frame: Buffer): void;
  close?(): void;
}

export type Driver = KernelDriver | SoftwareDriver;
