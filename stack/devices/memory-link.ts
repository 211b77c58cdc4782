import type { Offload, ReceiveFrame, SoftwareDriver } from './driver.js';

/** One end of a wire in memory. */
export class MemoryPort implements SoftwareDriver {
  /** What the device has sent, while no other end is connected to take it. */
  readonly sent: Buffer[] = [];
  private receive: ReceiveFrame | undefined;
  private farEnd: MemoryPort | undefined;

  static pair(): [MemoryPort, MemoryPort] {
    const [near, far] = [new MemoryPort(), new MemoryPort()];
    near.farEnd = far;
    far.farEnd = near;
    return [near, far];
  }

  /** Has the device receive a frame. */
  inject(frame: Uint8Array, offload?: Offload): void {
    this.receive?.(frame, offload);
  }

  open(receive: ReceiveFrame): void {
    this.receive = receive;
  }

  send(frame: Buffer): void {
    if (this.farEnd) this.farEnd.inject(frame);
    else this.sent.push(frame);
  }

  close(): void {
    this.receive = undefined;
  }
}
